"""Operations that the processor has, but Python has no way to ask for."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _instruction(signature: Any, emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    def unary(_: Any, value: Any) -> Any:
        return signature, generate

    def binary(_: Any, left: Any, right: Any) -> Any:
        return signature, generate

    return intrinsic(unary if len(signature.args) == 1 else binary)


def _high_product(builder: Any, left: Any, right: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.trunc(builder.lshr(product, wide(64)), left.type)


def _prefetch(builder: Any, address: Any) -> Any:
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
