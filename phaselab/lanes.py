"""Numba types for eight Markov chains, or snapshots, that share each SIMD instruction.

`Lanes` is one float32 for each chain, and `Vectors` is three of them. Both take the usual
arithmetic operators, so a kernel reads like scalar code, yet never depends on the compiler's
auto-vectoriser. LLVM maps the operations to whatever registers the processor has.

These names work in compiled code only. Numba does not notice an edit here in the cached kernels
of other files, so delete every `__pycache__` after one.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 8

# Callers leave out the typing context, which a type checker would count as a missing argument.
intrinsic: Any = extending.intrinsic

Lanes: TypeAlias = Any
Vectors: TypeAlias = Any
Stream: TypeAlias = NDArray[np.uint32]

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(32), WIDTH)


class _Packed(types.Type):
    def __init__(self, name: str, layout: ir.Type) -> None:
        super().__init__(name)
        self.layout = layout

    def __reduce__(self) -> str:
        # Cached kernels refer to the three instances by their names in this module.
        return self.name


_LANES = _Packed("_LANES", _FLOATS)
_VECTORS = _Packed("_VECTORS", ir.ArrayType(_FLOATS, 3))
_MASK = _Packed("_MASK", ir.VectorType(ir.IntType(1), WIDTH))


@register_model(_Packed)
class _PackedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Packed) -> None:
        super().__init__(manager, kind, kind.layout)


def _components(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Any operand as three LLVM vectors. LLVM drops the copies that go unused."""
    if kind == _VECTORS:
        return [builder.extract_value(value, axis) for axis in range(3)]
    if not isinstance(kind, _Packed):
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
        value = builder.shuffle_vector(first, first, _WORDS(None))
    return [value] * 3


def _elementwise(function: Any, arity: int, emit: Callable[..., Any], result: Any = None) -> None:
    """Teach Numba a function that broadcasts numbers to lanes, and lanes to vectors."""

    def result_type(*kinds: Any) -> Any:
        packed = [isinstance(kind, _Packed) for kind in kinds]
        if any(packed) and all(isinstance(kind, _Packed | types.Number) for kind in kinds):
            return result or (_VECTORS if _VECTORS in kinds else _LANES)
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        operands = [_components(context, builder, *pair) for pair in pairs]
        if signature.return_type != _VECTORS:
            return emit(builder, *(operand[0] for operand in operands))
        parts = [emit(builder, *axis) for axis in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, parts)

    typers: dict[int, Any] = {
        1: lambda a: result_type(a),
        2: lambda a, b: result_type(a, b),
        3: lambda a, b, c: result_type(a, b, c),
    }
    type_callable(function)(lambda context: typers[arity])
    for kinds in np.ndindex((2,) * arity):
        if any(kinds):
            lower_builtin(function, *(_Packed if kind else types.Number for kind in kinds))(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # `contract` allows fused multiply-adds, and nothing else of fast-math.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, [value])


def _less(builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered("<", a, b)


def where(mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose lane by lane. A mask comes from `<`."""


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _elementwise(getattr(operator, _name), 2, _arithmetic(_instruction))
    _elementwise(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_elementwise(operator.neg, 1, lambda builder, a: builder.fneg(a))
_elementwise(operator.lt, 2, _less, _MASK)
_elementwise(where, 3, lambda builder, mask, a, b: builder.select(mask, a, b))


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _LANES(_LANES), lambda context, builder, _, values: _call(builder, "sqrt", values[0])


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _components(context, builder, signature.args[0], values[0])[0]

    return _LANES(number), emit


@intrinsic
def vector(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """Join three components, each lanes or a number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return cgutils.pack_array(builder, [_components(context, builder, *p)[0] for p in pairs])

    return _VECTORS(x, y, z), emit


@intrinsic
def split(typing: Any, vectors: Any) -> Any:
    """The components x, y, z."""
    return types.UniTuple(_LANES, 3)(_VECTORS), lambda context, builder, _, values: values[0]


def _rows(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Pointers to the rows count·index, count·index + 1, … of an array taken as (rows, WIDTH)."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    rows = builder.bitcast(data, _FLOATS.as_pointer())
    first = builder.mul(values[1], values[1].type(count))
    return [builder.gep(rows, [builder.add(first, first.type(row))]) for row in range(count)]


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array.reshape(-1, WIDTH)[index]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_rows(context, builder, signature, values, 1)[0], align=4)

    return (_LANES(array, types.intp), emit) if _is_table(array) else None


@intrinsic
def load_vectors(typing: Any, array: Any, index: Any) -> Any:
    """`array.reshape(-1, 3, WIDTH)[index]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _rows(context, builder, signature, values, 3)
        return cgutils.pack_array(builder, [builder.load(row, align=4) for row in rows])

    return (_VECTORS(array, types.intp), emit) if _is_table(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of `load` for lanes, and of `load_vectors` for vectors."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _rows(context, builder, signature, values, 3 if value == _VECTORS else 1)
        for row, part in zip(rows, _components(context, builder, value, values[2]), strict=False):
            builder.store(part, row, align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, value), emit) if _is_table(array) else None


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.FloatType()(0)
        for lane in range(WIDTH):
            result = builder.fadd(result, builder.extract_element(values[0], ir.IntType(32)(lane)))
        return result

    return types.float32(_LANES), emit


@intrinsic
def power_of_two(typing: Any, x: Any) -> Any:
    """The nearest integer n to x, and 2ⁿ. For |x| < 126."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Adding 1.5·2²³ rounds to an integer, and leaves that integer in the low bits.
        shift = _FLOATS([1.5 * 2**23 + 127] * WIDTH)
        shifted = builder.fadd(values[0], shift)
        bits = builder.shl(builder.bitcast(shifted, _WORDS), _WORDS([23] * WIDTH))
        parts = [builder.fsub(shifted, shift), builder.bitcast(bits, _FLOATS)]
        return cgutils.pack_array(builder, parts)

    return types.UniTuple(_LANES, 2)(_LANES), emit


@intrinsic
def binary_exponent(typing: Any, x: Any) -> Any:
    """The integer n and the f in [√½, √2) with x = f·2ⁿ. For positive x."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, places = builder.bitcast(values[0], _WORDS), _WORDS([23] * WIDTH)
        root_half = _WORDS([int(np.float32(0.5**0.5).view(np.int32))] * WIDTH)
        exponent = builder.ashr(builder.sub(bits, root_half), places)
        fraction = builder.sub(bits, builder.shl(exponent, places))
        parts = [builder.sitofp(exponent, _FLOATS), builder.bitcast(fraction, _FLOATS)]
        return cgutils.pack_array(builder, parts)

    return types.UniTuple(_LANES, 2)(_LANES), emit


def new_stream(rng: np.random.Generator) -> Stream:
    """The state of one random generator for each lane."""
    return rng.integers(1, 2**32, size=(4, WIDTH), dtype=np.uint32)


@intrinsic
def uniform(typing: Any, stream: Any) -> Any:
    """Random numbers in (0, 1), from Blackman and Vigna's xoshiro128+."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def words(number: int) -> Any:
            return _WORDS([number] * WIDTH)

        data = context.make_array(stream)(context, builder, values[0]).data
        first = builder.bitcast(data, _WORDS.as_pointer())
        rows = [builder.gep(first, [ir.IntType(32)(row)]) for row in range(4)]
        a, b, c, d = (builder.load(row, align=4) for row in rows)
        ac, bd = builder.xor(a, c), builder.xor(b, d)
        following = (
            builder.xor(a, bd),
            builder.xor(b, ac),
            builder.xor(ac, builder.shl(b, words(9))),
            builder.or_(builder.shl(bd, words(11)), builder.lshr(bd, words(21))),
        )
        for row, word in zip(rows, following, strict=True):
            builder.store(word, row, align=4)
        # The generator's low bits are weak. An odd multiple of 2⁻²⁴ is neither 0 nor 1.
        odd = builder.or_(builder.lshr(builder.add(a, d), words(8)), words(1))
        return builder.fmul(builder.sitofp(odd, _FLOATS), _FLOATS([2.0**-24] * WIDTH))

    return _LANES(stream), emit


def aligned(values: NDArray[Any]) -> NDArray[np.float32]:
    """A float32 copy that starts on a cache line, so that no load straddles two."""
    buffer = np.empty(values.size + 16, np.float32)
    first = -buffer.ctypes.data % 64 // 4
    copy = buffer[first : first + values.size].reshape(values.shape)
    copy[...] = values
    return copy
