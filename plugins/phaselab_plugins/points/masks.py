"""Inequalities such as `J1 + J3 <= 4`, evaluated without executing them as Python."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

from phaselab.errors import PhaselabError

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.And: all,
    ast.Or: any,
}


def holds(mask: str | None, point: Mapping[str, float]) -> bool:
    """Whether `point` satisfies `mask`. No mask allows every point.

    >>> holds("J1 + J3 <= 4 and 0 < J1 < 2", {"J1": 1.0, "J3": 3.0})
    True
    """
    if mask is None:
        return True
    try:
        answer = _value(ast.parse(mask.strip(), mode="eval").body, point)
    except (SyntaxError, KeyError, TypeError, ArithmeticError):
        answer = None
    if not isinstance(answer, bool):
        raise PhaselabError(
            f"points.mask = {mask!r} must be an inequality in {', '.join(point)}, written with "
            "numbers, + - * / **, < <= > >=, `and` and `or`, and defined at every point."
        )
    return answer


def _value(node: ast.expr, point: Mapping[str, float]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return point[name]
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_value(operand, point))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_value(left, point), _value(right, point))
        case ast.BoolOp(op=op, values=values):
            return _OPERATORS[type(op)](_value(value, point) for value in values)
        case ast.Compare(left=left, ops=ops, comparators=others):
            # Rounding keeps points that lie on the boundary on the side that was written.
            terms = [round(_value(term, point), 9) for term in (left, *others)]
            return all(_OPERATORS[type(op)](*terms[k : k + 2]) for k, op in enumerate(ops))
    raise SyntaxError
