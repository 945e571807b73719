"""Size limits, checked against what a file declares before anything is allocated."""

from phaselab.errors import PhaselabError

MAX_SITES = 2**25
MAX_SAMPLES = 10**8
MAX_FILES = 10**6
MAX_LINE_CHARACTERS = 2**28
MAX_MANIFEST_BYTES = 2**28
MAX_COUPLING_BYTES = 2**27
# Cells between the ends of a bond.
MAX_OFFSET = 10**4
# For the few things that cannot be streamed.
MAX_LOADED_BYTES = 2**32

_BATCH_SITES = 2**17


def check_limit(source: object, count: int, limit: int, what: str, fix: str) -> None:
    if count > limit:
        raise PhaselabError(f"{source}: {count:,} {what} is past the limit of {limit:,}. {fix}")


def check_size(source: object, sites: int, samples: int) -> None:
    """Refuse a series that is empty or too large."""
    if sites < 1 or samples < 1:
        raise PhaselabError(f"{source} holds no spins. Write it again, or leave it out.")
    check_limit(source, sites, MAX_SITES, "sites in a snapshot", "Cut the lattice into blocks.")
    check_limit(source, samples, MAX_SAMPLES, "snapshots", "Keep every n-th one.")


def batch_size(sites: int) -> int:
    """The snapshots in one batch: a few megabytes of them, and at least one."""
    return max(1, _BATCH_SITES // sites)
