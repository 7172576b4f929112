"""A numba type for a register of float32 values that move through a kernel together.

numba does not vectorise across ensemble members by itself. These are LLVM's generic vectors, so
LLVM picks the instructions for whatever CPU it runs on. Arithmetic and comparisons use the usual
operators, and a plain number stands for itself in every lane.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

from skspec._checks import Array


def _width() -> int:
    """Return the lanes of one register. With more, the sifter's state would spill to memory."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM does not know this CPU
            features = ""
    return 16 if "+avx512f" in features else 8


WIDTH = _width()
COMPILED = not config.DISABLE_JIT  # type: ignore[attr-defined]  # lanes exist in machine code only

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which mypy cannot know

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_BITS = ir.IntType(WIDTH)
_FUSED = ("contract",)  # a product and a sum may become one instruction


class _Vector(types.Type):
    pass


_lanes, _mask = _Vector("lanes"), _Vector("lane_mask")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _lanes else _FLAGS)


def aligned_zeros(*shape: int) -> Array:
    """Return zeros of shape ``(*shape, WIDTH)`` in which no row straddles two cache lines."""
    size = math.prod(shape) * WIDTH
    buffer = np.zeros(size + WIDTH, np.float32)
    start = -(buffer.ctypes.data // 4) % WIDTH
    return buffer[start : start + size].reshape(*shape, WIDTH)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, row.type(WIDTH))])
    return builder.bitcast(start, _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Read a row of a C-ordered float32 array of shape (n, WIDTH)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=4)

    return _lanes(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write a row of such an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=4)

    return types.void(array, row, value), emit


@intrinsic
def fill(_: Any, number: Any) -> Any:
    """Put one number in every lane."""
    return _lanes(number), lambda context, builder, _, args: _broadcast(
        context, builder, args[0], number
    )


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane between two vectors, or between two tuples of vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if yes == _lanes:
            return builder.select(*args)
        chosen = [
            builder.select(args[0], *(builder.extract_value(side, i) for side in args[1:]))
            for i in range(len(yes))
        ]
        return context.make_tuple(builder, yes, chosen)

    return yes(mask, yes, no), emit


@intrinsic
def to_bits(_: Any, mask: Any) -> Any:
    """Pack a mask into an integer, which is zero if no lane is set."""
    return types.uint32(mask), lambda _, builder, __, args: builder.zext(
        builder.bitcast(args[0], _BITS), ir.IntType(32)
    )


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """Undo `to_bits`."""
    return _mask(types.uint32), lambda _, builder, __, args: builder.bitcast(
        builder.trunc(args[0], _BITS), _FLAGS
    )


def _define(function: Callable[..., Any], result: Any, build: Callable[..., Any]) -> None:
    # An `overload` would compile a function for each operator and pair of types.
    @type_callable(function)
    def type_of(_: Any) -> Any:
        return lambda a, b: result if isinstance(a, _Vector) or isinstance(b, _Vector) else None

    @lower_builtin(function, _Vector, _Vector)
    @lower_builtin(function, _Vector, types.Number)
    @lower_builtin(function, types.Number, _Vector)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sides = zip(args, signature.args, strict=True)
        return build(builder, *(_broadcast(context, builder, *side) for side in sides))


_define(operator.add, _lanes, partial(ir.IRBuilder.fadd, flags=_FUSED))
_define(operator.sub, _lanes, partial(ir.IRBuilder.fsub, flags=_FUSED))
_define(operator.mul, _lanes, partial(ir.IRBuilder.fmul, flags=_FUSED))
_define(operator.truediv, _lanes, ir.IRBuilder.fdiv)
_define(operator.and_, _mask, ir.IRBuilder.and_)
_define(operator.lt, _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.ne, _mask, lambda builder, a, b: builder.fcmp_unordered("!=", a, b))
