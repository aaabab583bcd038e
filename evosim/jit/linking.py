"""Compiling a kernel and all its steps as one program.

Left to itself, numba optimises each function and makes machine code of it, and does both again in
every caller. Here a step is only translated, and the work is done once, in the kernel that Python
calls.
"""

import gc
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler, typed_passes, types, untyped_passes
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.compiler_machinery import PassManager
from numba.core.datamodel import models
from numba.core.extending import register_model
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, Signature

Arguments = tuple[types.Type, ...]
OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# numba's passes for what no kernel has: closures, `with`, `literally`, arithmetic on whole arrays.
_NEEDLESS = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    typed_passes.NopythonRewrites,
)


class _PassedWhole(models.TupleModel):
    """numba would pass each field of each array of a tuple alone, in a third of all its code."""

    get_argument_type = models.TupleModel.get_value_type

    def as_argument(self, builder: object, value: object) -> object:
        return value

    from_argument = as_argument


@register_model(types.NamedTuple)
def _model_of(manager: object, kind: types.NamedTuple) -> models.TupleModel:
    is_ours = kind.instance_class.__module__.startswith("evosim.")
    return (_PassedWhole if is_ours else models.TupleModel)(manager, kind)


class StepLibrary(JITCodeLibrary):
    """The unoptimised code of one step, without that of the steps it calls."""

    @cached_property
    def with_callees(self) -> list[CodeLibrary]:
        steps = [each for each in self._linking_libraries if isinstance(each, StepLibrary)]
        return [self, *dict.fromkeys(steps)]

    def _optimize_functions(self, ll_module: llvm.ModuleRef) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        for library in dict.fromkeys(self._linking_libraries):
            if not isinstance(library, StepLibrary):  # one of numba's own functions
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._shared_module, self._finalized = self._final_module, True


class _ProgramLibrary(JITCodeLibrary):
    _optimize_functions = StepLibrary._optimize_functions

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if not function.name.startswith(("_ZN7cpython", "cfunc.")):  # the ways in
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.slp_vectorization = False
        tuning.loop_vectorization = tuning.loop_interleaving = True
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _StepCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[PassManager]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0] not in _NEEDLESS]
        return [pipeline]


class ProgramCompiler(compiler.Compiler):
    def compile_extra(self, func: FunctionType) -> compiler.CompileResult:
        self.state.library = _ProgramLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # it would search the compiler's millions of objects again and again
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()


def translate(
    function: FunctionType, arguments: Arguments, attributes: tuple[str, ...], allocates: bool
) -> compiler.CompileResult:
    """A function as a step for others to call. `attributes` are LLVM's, such as "noinline"."""
    flags: Any = compiler.Flags()
    typing, target = cpu_target.typing_context, cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, OPTIONS | {"_nrt": allocates, "forceinline": False})
    flags.no_compile = flags.no_cpython_wrapper = True
    flags.noalias = "noalias" in attributes
    library = StepLibrary(target.codegen(), function.__qualname__)
    step = _StepCompiler(typing, target, library, arguments, None, flags, {}).compile_extra(
        function
    )
    for attribute in set(attributes) - {"noalias"}:
        library.get_function(step.fndesc.mangled_name).add_function_attribute(attribute)
    library.finalize()
    return step


def as_step(step: Callable[[Arguments], Any]) -> types.Function:
    """The numba type of something that kernels can call, given its code for any arguments."""

    class Template(AbstractTemplate):
        key = object()

        def generic(self, args: Arguments, kws: object) -> Signature:
            return step(tuple(args)).signature

    @lower_builtin(Template.key, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Signature, values: Any) -> Any:
        callee = step(signature.args)
        context.add_linking_libs(callee.library.with_callees)
        return context.call_internal(builder, callee.fndesc, signature, values)

    return types.Function(Template)
