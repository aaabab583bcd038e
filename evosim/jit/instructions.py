"""Operations that the processor has, but Python has no way to ask for."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

Values = Sequence[ir.Value]


def _instruction(signature: Signature, emit: Callable[..., object]) -> Any:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: object, arguments: Values
    ) -> ir.Value:
        return emit(builder, *arguments)

    def unary(_: object, value: object) -> object:
        return signature, generate

    def binary(_: object, left: object, right: object) -> object:
        return signature, generate

    return intrinsic(unary if len(signature.args) == 1 else binary)


def _high_product(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.trunc(builder.lshr(product, wide(64)), left.type)


def _prefetch(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
    shape = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    for_reading, second_cache, data = flag(0), flag(2), flag(1)
    builder.call(function, [builder.inttoptr(address, pointer), for_reading, second_cache, data])
    return address


# Begin to load the memory at an address, without waiting for it.
prefetch = _instruction(types.uintp(types.uintp), _prefetch)

# The upper word of the 128-bit product.
high_product = _instruction(types.uint64(types.uint64, types.uint64), _high_product)

count_bits = _instruction(types.uint64(types.uint64), lambda builder, word: builder.ctpop(word))

# A loop that sums with this can add many terms at once.
add_in_any_order = _instruction(
    types.float64(types.float64, types.float64),
    lambda builder, left, right: builder.fadd(left, right, flags=("reassoc",)),
)


def _untyped(decorator: Any) -> Callable[[Callable[..., object]], Callable[..., Any]]:
    """An intrinsic is called without its first argument, which type checkers cannot know."""
    return lambda function: decorator(function)


def by_address(signature: Signature) -> Any:
    """For kernels: `call(address, arguments)` of a `callback`. Pass an array as `floats_of` it."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: object, arguments: Values
    ) -> ir.Value:
        kinds = [context.get_value_type(each) for each in (signature.return_type, *signature.args)]
        function = builder.inttoptr(arguments[0], ir.FunctionType(kinds[0], kinds[1:]).as_pointer())
        return builder.call(function, cgutils.unpack_tuple(builder, arguments[1]))

    @intrinsic
    def call(_: object, address: object, arguments: object) -> object:
        return signature.return_type(numba.int64, numba.types.Tuple(signature.args)), generate

    return call


@_untyped(intrinsic)
def floats_of(_: object, array: types.Array) -> object:
    """For kernels: a pointer to the numbers of a contiguous array."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (numba.types.CPointer(numba.float64)(array), generate) if array.layout == "C" else None


@_untyped(intrinsic(prefer_literal=True))
def on_the_stack(_: object, count: types.IntegerLiteral) -> object:
    """For kernels, which cannot allocate: a pointer to room for a fixed number of floats."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=count.literal_value)

    is_fixed = isinstance(count, numba.types.IntegerLiteral)
    return (numba.types.CPointer(numba.float64)(count), generate) if is_fixed else None


@_untyped(intrinsic(prefer_literal=True))
def table_on_the_stack(
    _: object, rows: types.IntegerLiteral, columns: types.IntegerLiteral
) -> object:
    """The same as an array with two axes."""
    table = types.Array(types.float64, 2, "C")

    def generate(context: BaseContext, builder: ir.IRBuilder, *_: object) -> ir.Value:
        shape, array = (
            (rows.literal_value, columns.literal_value),
            context.make_array(table)(context, builder),
        )
        context.populate_array(
            array,
            data=cgutils.alloca_once(builder, ir.DoubleType(), size=shape[0] * shape[1]),
            shape=[cgutils.intp_t(each) for each in shape],
            strides=[cgutils.intp_t(8 * shape[1]), cgutils.intp_t(8)],
            itemsize=8,
            meminfo=None,
        )
        return array._getvalue()

    return (table(rows, columns), generate) if isinstance(rows, types.IntegerLiteral) else None


def _word_pointer(
    context: BaseContext, builder: ir.IRBuilder, array: object, values: Values
) -> ir.Value:
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), ir.IntType(64).as_pointer())


@_untyped(intrinsic)
def word_at(_: object, array: types.Array, index: object) -> object:
    """The 8 bytes of a contiguous array that begin at an element."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        return builder.load(_word_pointer(context, builder, array, values), align=1)

    return types.uint64(array, types.int64), generate


@_untyped(intrinsic)
def store_word(_: object, array: types.Array, index: object, word: object) -> object:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        builder.store(values[2], _word_pointer(context, builder, array, values), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, types.uint64), generate
