"""Compiling a kernel and all its steps as one program.

Left to itself, numba optimises each function and makes machine code of it, and does both again in
every caller. Here a step is only translated, and the work is done once, in the kernel that Python
calls.
"""

import gc
from collections import Counter
from collections.abc import Callable, Collection
from functools import cached_property
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from llvmlite.ir import IRBuilder, Module
from numba.core import compiler, ir, lowering, typed_passes, types, untyped_passes
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.datamodel import models
from numba.core.extending import register_model
from numba.core.funcdesc import FunctionDescriptor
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
_FROM_PYTHON = "_ZN7cpython"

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


class Subroutine(JITCodeLibrary):
    """The unoptimised code of a function that kernels call, without that of the steps it calls."""

    origin: tuple[object, Arguments]  # its kernel, and the types that it was translated for
    signature: Signature
    description: FunctionDescriptor

    def __init__(self, attributes: Collection[str] = ()) -> None:
        super().__init__(cpu_target.target_context.codegen(), "step")
        self._attributes = attributes

    def add_ir_module(self, ir_module: Module) -> None:
        _mark(ir_module, "_ZN", self._attributes)
        super().add_ir_module(ir_module)

    @property
    def callees(self) -> list["Subroutine"]:
        """Direct or not."""
        return [
            each for each in dict.fromkeys(self._linking_libraries) if isinstance(each, Subroutine)
        ]

    def _optimize_functions(self, ll_module: llvm.ModuleRef) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        for library in dict.fromkeys(self._linking_libraries):
            if not isinstance(library, Subroutine):  # one of numba's own functions
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._shared_module, self._finalized = self._final_module, True

    def __getstate__(self) -> tuple[object, ...]:
        callees = {each.description.mangled_name: each.origin for each in self.callees}
        return self.signature, self.description, self._final_module.as_bitcode(), callees

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Subroutine.__init__(self)
        self.signature, self.description, code, callees = state
        self._final_module = llvm.parse_bitcode(code)
        self._linking_libraries = [kernel.subroutine(args) for kernel, args in callees.values()]
        # A symbol holds the number of a record's type, which is another in each process.
        if [each.description.mangled_name for each in self.callees] != list(callees):
            raise LookupError("a callee has since been translated by another process")
        self.finalize()


def _mark(module: Module, prefix: str, attributes: Collection[str]) -> None:
    for function in module.functions:
        for attribute in attributes if function.blocks and function.name.startswith(prefix) else ():
            function.attributes.add(attribute)


class _ProgramLibrary(JITCodeLibrary):
    _optimize_functions = Subroutine._optimize_functions

    def add_ir_module(self, ir_module: Module) -> None:
        # Python's way in is long, and runs once a call.
        _mark(ir_module, _FROM_PYTHON, ("noinline", "optnone"))
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if not function.name.startswith((_FROM_PYTHON, "cfunc.")):
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.slp_vectorization = False
        tuning.loop_vectorization = tuning.loop_interleaving = True
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _Lower(lowering.Lower):
    """Keeps what is set once, at the top, out of memory: LLVM is slow to take a tuple out again."""

    @cached_property
    def _held(self) -> dict[str, object]:
        targets = {
            label: [each.target.name for each in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        times = Counter(name for names in targets.values() for name in names)
        once = [name for name in targets[self.firstblk] if times[name] == 1]
        return dict.fromkeys([] if self.context.enable_nrt else once)

    def storevar(self, value: object, name: str, argidx: int | None = None) -> None:
        if name in self._held:
            self._held[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> object:
        return self._held[name] if name in self._held else super().loadvar(name)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:  # otherwise there is nothing to free
            super().delvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name, lowering_class = "evosim_lowering", _Lower


def _trimmed(pipelines: list[PassManager], needless: tuple[type, ...]) -> list[PassManager]:
    for pipeline in pipelines:
        pipeline.passes = [
            (_Lowering if kind is typed_passes.NativeLowering else kind, text)
            for kind, text in pipeline.passes
            if kind not in needless
        ]
    return pipelines


class _SubroutineCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[PassManager]:
        self.state.func_id.unique_id = 0  # so that its symbol is the same in most processes
        return _trimmed(super().define_pipelines(), _NEEDLESS)


class ProgramCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[PassManager]:
        return _trimmed(super().define_pipelines(), ())

    def compile_extra(self, func: FunctionType) -> compiler.CompileResult:
        self.state.library = _ProgramLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # it would search the compiler's millions of objects again and again
        try:
            return super().compile_extra(func)
        finally:
            if not gc.get_freeze_count():  # this makes them old, which spares one more search
                gc.freeze()
                gc.unfreeze()
            if was_collecting:
                gc.enable()


def translate(
    function: FunctionType, arguments: Arguments, attributes: tuple[str, ...], allocates: bool
) -> Subroutine:
    """`attributes` are LLVM's, such as "noinline"."""
    flags: Any = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, OPTIONS | {"_nrt": allocates, "forceinline": False})
    flags.no_compile = flags.no_cpython_wrapper = True
    flags.noalias = "noalias" in attributes
    subroutine = Subroutine(set(attributes) - {"noalias"})
    contexts = cpu_target.typing_context, cpu_target.target_context
    found = _SubroutineCompiler(*contexts, subroutine, arguments, None, flags, {}).compile_extra(
        function
    )
    subroutine.signature, subroutine.description = found.signature, found.fndesc
    subroutine.description.typemap = subroutine.description.calltypes = None  # no caller needs them
    subroutine.finalize()
    return subroutine


def as_callee(subroutine: Callable[[Arguments], Subroutine]) -> types.Function:
    """The numba type of something that kernels can call, given its code for any arguments."""

    class Template(AbstractTemplate):
        key = object()

        def generic(self, args: Arguments, kws: object) -> Signature:
            return subroutine(tuple(args)).signature

    @lower_builtin(Template.key, types.VarArg(types.Any))
    def call(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: object
    ) -> object:
        callee = subroutine(signature.args)
        context.add_linking_libs([callee, *callee.callees])
        return context.call_internal(builder, callee.description, signature, values)

    return types.Function(Template)
