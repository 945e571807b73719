"""The second step of a point's survey: the SVM proposes products of spins, and each is tested."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.learning.training import Learner, from_monomials, learn_peak
from phaselab.order.domains import Domains
from phaselab.order.families import Family, product_field
from phaselab.order.findings import Proposal, Sector, Survey
from phaselab.order.local import induced_spins
from phaselab.order.presence import FLOOR
from phaselab.order.screening import ProductPeak, screen
from phaselab.order.structure import structure_of
from phaselab.order.unbroken import mark_trivial_orders
from phaselab.order.zone import Zone, leading_arm
from phaselab.physics.motifs import anchored, of_bond
from phaselab.symmetry.group import Symmetry, reduced, wave_key
from phaselab.tensors.forms import QuadraticForm
from phaselab.thresholds import (
    EXAMPLES,
    LEADING,
    MOST_PROPOSALS,
    SAME_DIRECTION,
    SHORT_RANGE,
    VISIBLE_CHANGE,
)


@dataclass(frozen=True, eq=False)
class Snapshots:
    """One point's two sets, each of shape (snapshots, sites, 1, 3). See `search.survey`."""

    proposing: Floats
    tested: Floats
    symmetry: Symmetry
    chains: int = 1
    fits_box: bool = True


def search_products(
    found: Survey, snapshots: Snapshots, families: Sequence[Family], learner: Learner
) -> Survey:
    """Extend a survey by the orders among products of spins that its own orders do not explain.

    The simplest of the highest unexplained peaks is trained on and tested, up to MOST_PROPOSALS
    times. A new order lowers the unbroken group, so the screening is then repeated. A point that
    ends without any order gets its largest invariant product, which may describe a regime.

    Args:
        found: the survey of the usual fields.
        snapshots: the point's spins.
        families: the motifs to search.
        learner: the user's kernel, backend and ν.
    """
    symmetry, found = snapshots.symmetry, _with_whole_bond(found, snapshots, learner)
    leads, tried = screen(snapshots.proposing, found, symmetry, families), list[ProductPeak]()
    while len(tried) < MOST_PROPOSALS:
        news = {lead: lead.height for lead in leads if lead.size is None}
        for known in tried:
            field, star = product_field(known.motif, symmetry), symmetry.star(known.wave_vector)
            alike = {(motif, wave_key(arm)) for motif in field.motifs for arm in star}
            news = {
                k: v for k, v in news.items() if (k.motif, wave_key(k.wave_vector)) not in alike
            }
        if (lead := _simplest(news)) is None:
            break
        tried.append(lead)
        before, found = found, _followed(lead, found, snapshots, learner)
        if _proposed_orders(found) > _proposed_orders(before):
            leads = screen(snapshots.proposing, found, symmetry, families)
        elif any(sector.proposal and sector.trivial for sector in found.sectors):
            # A trivial product is dropped, since each later proposal would test it again.
            found = before
    if found.orders or (lead := _leading_invariant(leads, found, snapshots)) is None:
        return found
    if (proposal := _propose(lead, snapshots, learner, connected=False)) is None:
        return replace(found, unread=(*found.unread, _in_words(lead)))
    return with_invariant(found, proposal, snapshots, is_own=True)


def _with_whole_bond(found: Survey, snapshots: Snapshots, learner: Learner) -> Survey:
    """If the leading order is S·S or S×S, also let the SVM propose any product on that bond.

    An order such as S_x S_y′ has a part in S×S. Once that part is known, the rest would count as
    explained, and the formula would be incomplete.
    """
    components = snapshots.symmetry.site.components
    if not found.orders or len((first := found.orders[0]).field.motifs[0]) != 2 or components == 1:
        return found
    weights = np.sum(np.abs(first.placed()) ** 2, axis=(0, 3))
    arm, slot = np.unravel_index(weights.argmax(), weights.shape)
    lead = ProductPeak(first.field.motifs[slot], first.arms[arm], np.zeros(0), first.ratio)
    proposal = _propose(lead, replace(snapshots, fits_box=True), learner, not first.arms.any())
    if proposal is None:
        return found
    matrix = proposal.operators[:, -1].reshape(components, components)
    usual = np.trace(matrix) ** 2 / components + np.sum((matrix - matrix.T) ** 2) / 4
    return found if usual > LEADING else with_order(found, proposal, snapshots)


def _followed(lead: ProductPeak, found: Survey, snapshots: Snapshots, learner: Learner) -> Survey:
    """Train the SVM at a peak and test its proposal, unless other snapshots lack the peak."""
    field = product_field(lead.motif, snapshots.symmetry)
    rough = Proposal(
        field, field.motifs.index(lead.motif), lead.wave_vector, lead.operator[:, None]
    )
    others = snapshots.proposing[-EXAMPLES // 2 :]
    # Products are only searched beneath an order that fits the box, which shows it to be periodic.
    snapshots = replace(snapshots, fits_box=snapshots.fits_box or bool(found.usual_orders))
    if Domains(rough, snapshots.symmetry).in_use(others)[0] < SHORT_RANGE:
        return found
    # At q = 0 the formula is simplest if the induced part is left in. If that outweighs the order,
    # the test fails, and the SVM is trained again without it.
    for connected in (False,) if lead.wave_vector.any() else (False, True):
        if (proposal := _propose(lead, snapshots, learner, connected)) is None:
            return replace(found, unread=(*found.unread, _in_words(lead)))
        if (tested := with_order(found, proposal, snapshots)) is not found:
            return tested
    return found


def _proposed_orders(found: Survey) -> int:
    return len(found.orders) - len(found.usual_orders)


def with_order(found: Survey, proposal: Proposal, snapshots: Snapshots) -> Survey:
    """Test a proposal for order, unless the survey has it already."""
    symmetry, domains = snapshots.symmetry, Domains(proposal, snapshots.symmetry)
    if any(map(domains.lie_in, found.sectors)):
        return found
    ratio, chosen = domains.in_use(snapshots.proposing)
    if ratio < SHORT_RANGE:
        return found
    sector, peak = domains.examine(chosen, snapshots.proposing, snapshots.tested, snapshots.chains)
    if sector.state == "absent":
        return found
    sectors = mark_trivial_orders(_with_sector(found.sectors, sector), symmetry)
    found = replace(found, sectors=tuple(sectors), peaks=(*found.peaks, peak))
    if not any(known.proposal is proposal for known in found.orders):
        return found
    # The dipoles stay those of the usual fields, whatever another point of the run proposes.
    return replace(found, unbroken=structure_of(sectors, symmetry)[0])


def with_invariant(
    found: Survey, proposal: Proposal, snapshots: Snapshots, is_own: bool = False
) -> Survey:
    """Measure the part of a proposal at q = 0 that the group keeps."""
    measured = Domains(proposal, snapshots.symmetry).invariant(snapshots.tested, is_own)
    return replace(found, invariants=(*found.invariants, measured))


def _with_sector(sectors: Sequence[Sector], new: Sector) -> list[Sector]:
    """Append a product's sector, or insert it before a usual field that may be only a part of it.

    That is a bond field of the same rank and star whose peak is less sharp. The later of the two is
    then found to be trivial.
    """
    parts = (
        number
        for number, known in enumerate(sectors)
        if not known.field.on_sites
        and (known.field.rank, known.peak[1]) == (new.field.rank, new.peak[1])
        and known.ratio < new.ratio
    )
    place = next(parts, len(sectors))
    return [*sectors[:place], new, *sectors[place:]]


def _propose(
    lead: ProductPeak, snapshots: Snapshots, learner: Learner, connected: bool
) -> Proposal | None:
    """Train the SVM on the monomials at a lead against those beside it, and take C's eigenvectors.

    A hard margin weighs the least typical snapshots most, so the eigenvectors are ranked by the
    power that the peak has in them. With `connected`, the induced part is left out of the peak.
    """
    symmetry, spins = snapshots.symmetry, snapshots.proposing
    field = product_field(lead.motif, symmetry)
    everything = Proposal(
        field, field.motifs.index(lead.motif), lead.wave_vector, np.eye(field.components)
    )
    peak = Domains(everything, symmetry).peak(spins, connected=connected)
    scale = np.linalg.norm(peak.signal) / len(spins) ** 0.5 or 1.0
    noise, signal = (part.real.astype(float) / scale for part in (peak.noise, peak.signal))
    if (machine := learn_peak(noise, signal, learner)) is None:
        return None
    matrix = QuadraticForm(from_monomials(machine.form.vectors), machine.form.weights).matrix()
    weights, vectors = np.linalg.eigh(matrix)
    vectors = vectors[:, weights > 1e-9 * np.abs(weights).max()]
    if not vectors.size:
        return None
    matrix = (vectors * np.mean((signal @ vectors) ** 2, axis=0)) @ vectors.T
    powers, vectors = np.linalg.eigh(
        matrix if symmetry.assumed else _averaged(matrix, everything, symmetry)
    )
    proposal = replace(everything, operators=vectors[:, powers > SAME_DIRECTION * powers.max()])
    if not snapshots.fits_box:
        proposal = _at_its_peak(proposal, spins, symmetry)
    # Where no operation reverses q, the star may be known by −q. A real operator has both.
    first = wave_key(leading_arm(symmetry.star(proposal.wave_vector)))
    if first in map(wave_key, proposal.wave_vector @ symmetry.matrices):
        return proposal
    return replace(proposal, wave_vector=reduced(-proposal.wave_vector))


def _averaged(matrix: Floats, proposal: Proposal, symmetry: Symmetry) -> Floats:
    """A quadratic form, averaged over the spin group. Each random element halves what is left."""
    rotations = symmetry.spin.draw(16, np.random.default_rng(0))
    for turn in proposal.field.turning(rotations):
        matrix = (matrix + turn @ matrix @ turn.T) / 2
    return matrix


def _at_its_peak(proposal: Proposal, spins: Floats, symmetry: Symmetry) -> Proposal:
    """The proposal between two wave vectors of the box, if its peak is sharper there."""
    domains = Domains(proposal, symmetry)
    wave_vector = Zone(symmetry.lattice).between_grid_points(domains.power(spins))
    if wave_vector is None:
        return proposal
    moved = replace(proposal, wave_vector=wave_vector)
    return max(proposal, moved, key=lambda one: Domains(one, symmetry).in_use(spins)[0])


def _simplest(sizes: dict[ProductPeak, float]) -> ProductPeak | None:
    """The first peak that is about as large as any. Later ones are often its products."""
    least = LEADING * max(sizes.values(), default=0.0)
    return next((lead for lead, size in sizes.items() if size >= least), None)


def _leading_invariant(
    leads: Sequence[ProductPeak], found: Survey, snapshots: Snapshots
) -> ProductPeak | None:
    """The product with the largest visible mean, unless a bond's or a site's is as large."""
    symmetry = snapshots.symmetry
    # A site's `ProductPeak.size`, whose powers are those of the products of independent spins.
    moment = induced_spins(found.local, symmetry, found.independent).mean(axis=0)
    along = snapshots.proposing[:EXAMPLES] @ moment
    least = max(VISIBLE_CHANGE, float(along.mean() / np.sqrt(np.mean(along**2) + FLOOR)))
    lead = _simplest({one: one.size for one in leads if one.size and one.size > least})
    bonds = {anchored(of_bond(bond)) for bond in symmetry.lattice.cell_bonds}
    return None if lead is None or lead.motif in bonds else lead


def _in_words(lead: ProductPeak) -> str:
    place = ", ".join(f"{value:.3g}" for value in lead.wave_vector)
    return f"a product of {len(lead.motif)} spins at q = ({place})"
