"""Makes a kernel give the same bits whether it was just compiled or was loaded from the cache.

numba copies the kernels that one calls into its code, and optimises them again there. The copies
keep their names, so at run time a call goes to whichever version was loaded first. Under fast-math
two versions may add in different orders. Here the copies are private to their caller.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OWN_PREFIX = "_ZN7unbraid"  # of the mangled name of every function in this package


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith(_OWN_PREFIX):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
