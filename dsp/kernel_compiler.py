"""numba's compiler, made to do less work, and to give the same bits as the cache does.

numba copies the functions that a kernel calls into its code, and optimises them again there. The
copies keep their names, so at run time a call goes to whichever version was loaded first. Under
fast-math two versions may add in different orders. Here the copies are private to their caller.
"""

from typing import Any, ClassVar

import llvmlite.binding as llvm
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from unbraid.dsp.kernel_lowering import lean_pipeline

_OWN_PREFIX = "_ZN7unbraid"  # of the mangled name of every function in this package


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        self._hide_copies()
        super()._optimize_final_module()

    def _hide_copies(self) -> None:
        for function in self._final_module.functions:
            is_copy = function.linkage == llvm.Linkage.linkonce_odr
            if is_copy and function.name.startswith(_OWN_PREFIX):
                function.linkage = llvm.Linkage.internal


class _LeanLibrary(_Library):
    """numba optimises three times, to remove reference counts. With none, once is enough."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._hide_copies()
        tuning = llvm.create_pipeline_tuning_options(2)
        tuning.loop_vectorization = True
        tuning.loop_unrolling = tuning.loop_interleaving = False  # more code, and no faster
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_LeanLibrary):
    """Only its copies in kernels ever run, so it is not optimised and has no machine code."""

    inlines = True

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_OWN_PREFIX) and not function.is_declaration:
                function.attributes.add("alwaysinline" if self.inlines else "noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        self._get_module_for_linking()  # this keeps the copy that kernels are given
        for function in self.get_defined_functions():
            function.linkage = llvm.Linkage.available_externally
        return 0


class _Remembering:
    """numba's typing context, which types an operator only once for each set of arguments.

    numba tries the templates of every type that it knows, each time that it meets an operator.
    """

    _signatures: ClassVar[dict[object, object]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        if getattr(getattr(function, "typing_key", None), "__module__", "") != "_operator":
            return self._context.resolve_function_type(function, args, keywords)
        if (key := (function, *args)) not in self._signatures:
            self._signatures[key] = self._context.resolve_function_type(function, args, keywords)
        return self._signatures[key]


class KernelCompiler(Compiler):  # type: ignore[misc]
    library_class = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._library(function.__qualname__)
        self.state.library.enable_object_caching()
        self.state.typingctx = _Remembering(self.state.typingctx)
        return super().compile_extra(function)

    def _library(self, name: str) -> _Library:
        return self.library_class(self.state.targetctx.codegen(), name)


class LeanCompiler(KernelCompiler):
    library_class = _LeanLibrary

    def define_pipelines(self) -> list[Any]:
        return [lean_pipeline(self.state)]


class HelperCompiler(LeanCompiler):
    def _library(self, name: str) -> _Library:
        """A helper on arrays stays a function, so that its loops are vectorised only once."""
        library = _HelperLibrary(self.state.targetctx.codegen(), name)
        on_arrays = any(isinstance(each, types.Array) for each in self.state.args)
        library.inlines = self.state.flags.forceinline or not on_arrays
        return library
