"""How kernels call a nursery.

A nursery is one plain function, `f(eggs, parameters, memory) -> (log_survival, log_size)`.
`eggs` is the year's eggs over the capacity. `memory` is what carries over to the next year, such
as the trout, and `f` updates it in place. A log survival of NaN means that `f` has no answer.

Kernels call it by address. So they are compiled once for all nurseries, users' own included.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from evosim.jit import inlined

_FLOATS = types.CPointer(types.float64)
SIGNATURE = types.UniTuple(types.float64, 2)(types.float64, _FLOATS, _FLOATS)


@intrinsic
def _call(_: Any, address: Any, eggs: Any, parameters: Any, memory: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = [
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (2, 3)
        ]
        shape = ir.FunctionType(
            context.get_value_type(SIGNATURE.return_type),
            [context.get_value_type(argument) for argument in SIGNATURE.args],
        )
        function = builder.inttoptr(arguments[0], shape.as_pointer())
        return builder.call(function, [arguments[1], *pointers])

    if parameters.layout != "C" or memory.layout != "C":
        return None
    return SIGNATURE.return_type(types.int64, types.float64, parameters, memory), generate


@inlined
def rear(
    address: int, eggs: float, parameters: np.ndarray, memory: np.ndarray
) -> tuple[float, float]:
    """One year in the nursery: an egg's log chance of surviving, and a survivor's log size."""
    return _call(address, eggs, parameters, memory)  # type: ignore[no-any-return,call-arg,unused-ignore]
