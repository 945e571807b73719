"""Arithmetic in named parameters, such as `-2 * sin(phi * deg)`. It is never run as Python."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from phaselab.errors import PhaselabError

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.And: all,
    ast.Or: any,
}
_FUNCTIONS = {name: getattr(math, name) for name in ("sin", "cos", "tan", "sqrt", "exp", "log")}
_FUNCTIONS["abs"] = abs
_CONSTANTS = {"pi": math.pi, "deg": math.pi / 180}
_SYNTAX = f"numbers, names, + - * / **, {', '.join([*_FUNCTIONS, *_CONSTANTS])}"
_LONGEST = 500


def names_in(text: str) -> list[str]:
    """The parameters of an expression, which is refused if it holds anything but arithmetic.

    >>> names_in("K * cos(phi * deg)")
    ['K', 'phi']
    """
    found = (node.id for node in ast.walk(_parse(text)) if isinstance(node, ast.Name))
    return [name for name in dict.fromkeys(found) if name not in {*_FUNCTIONS, *_CONSTANTS}]


def evaluate(text: str, values: Mapping[str, float]) -> float | bool:
    """The value of an expression, or the truth of an inequality.

    >>> evaluate("2 * cos(phi * deg)", {"phi": 180.0}), evaluate("0 < x <= 1", {"x": 1.0})
    (-2.0, True)
    """
    try:
        return _value(_parse(text), {**_CONSTANTS, **values})
    except KeyError as error:
        raise PhaselabError(f"{error.args[0]} has no value in {text!r}.") from None
    except PhaselabError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise PhaselabError(f"{text!r} is not defined at {dict(values)}: {error}.") from None


@lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr:
    try:
        tree = ast.parse(text.strip(), mode="eval").body if len(text) <= _LONGEST else None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if tree is None or not all(map(_allowed, ast.walk(tree))):
        raise PhaselabError(f"Cannot read {text[:80]!r}. An expression may use: {_SYNTAX}.")
    return tree


def _allowed(node: ast.AST) -> bool:
    match node:
        case ast.Call(func=ast.Name(id=name), args=[_], keywords=[]):
            return name in _FUNCTIONS
        case ast.Constant(value=value):
            return type(value) in (int, float)
    structure = ast.Name | ast.Load | ast.UnaryOp | ast.BinOp | ast.BoolOp | ast.Compare
    return isinstance(node, structure) or type(node) in _OPERATORS


def _value(node: ast.expr, values: Mapping[str, float]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return values[name]
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            # sin(180°) must be 0, or else the point would lose the symmetry that it has.
            result = _FUNCTIONS[name](_value(argument, values))
            return round(result, 14) + 0.0 if name in ("sin", "cos", "tan") else result
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_value(operand, values))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_value(left, values), _value(right, values))
        case ast.BoolOp(op=op, values=parts):
            return _OPERATORS[type(op)](_value(part, values) for part in parts)
        case ast.Compare(left=left, ops=ops, comparators=others):
            # Rounding keeps points that lie on the boundary on the side that was written.
            terms = [round(_value(term, values), 9) for term in (left, *others)]
            return all(_OPERATORS[type(op)](*terms[k : k + 2]) for k, op in enumerate(ops))
    raise AssertionError(node)
