"""Inequalities such as `J1 + J3 <= 4`, evaluated without executing them as Python."""

from collections.abc import Mapping

from phaselab.errors import PhaselabError
from phaselab.physics.expressions import evaluate


def holds(mask: str | None, point: Mapping[str, float]) -> bool:
    """Whether `point` satisfies `mask`. No mask allows every point.

    >>> holds("J1 + J3 <= 4 and 0 < J1 < 2", {"J1": 1.0, "J3": 3.0})
    True
    """
    if mask is None:
        return True
    try:
        answer = evaluate(mask, point)
    except PhaselabError:
        answer = None
    if not isinstance(answer, bool):
        raise PhaselabError(
            f"points.mask = {mask!r} must be an inequality in {', '.join(point)}, written with "
            "numbers, + - * / **, < <= > >=, `and` and `or`, and defined at every point."
        )
    return answer
