"""Compiler pipelines that make machine code once for each kernel, from private copies of its inner functions.

Numba would optimise a large inner function again inside each of its callers, and make machine code that nothing
runs. And a kernel would call whichever copy was loaded first. Copies round differently, so a run that compiled would
not match one that read the cache, and a resumed fit not an unbroken one.

This rests on parts of numba that are private. The import fails if they are gone.
"""

import gc
from typing import Any, ClassVar

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_PRIVATE_PARTS = ("_finalize_specific", "_get_module_for_linking", "_optimize_final_module")
if not all(hasattr(JITCodeLibrary, name) for name in _PRIVATE_PARTS):
    raise ImportError("numba's code libraries have changed")
_LARGE = 250  # basic blocks: too many to be inlined, so that a caller gains nothing from seeing them


class _Library(JITCodeLibrary):
    is_large = False

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()
        self.postponed: dict[_Library, None] = {}  # the large callees at any depth, each before its callers

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Library) and library.is_large:
            self.postponed |= library.postponed | {library: None}
        else:
            super().add_linking_library(library)


class _InnerLibrary(_Library):
    def _finalize_specific(self) -> None:
        self._finalized = True
        functions = self._get_module_for_linking().functions  # of a copy, which it keeps
        self.is_large = bool(self.postponed) or sum(1 for function in functions for _ in function.blocks) > _LARGE
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = Linkage.available_externally  # so it gets no machine code
        super()._finalize_specific()


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        for callee in reversed(self.postponed):  # the linker takes only what is already called
            JITCodeLibrary.add_linking_library(self, callee)
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "pymc_dgm" in function.name:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class InnerCompiler(Compiler):
    # Numba asks again for each kind of caller, although the options are our own.
    _results: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def compile_extra(self, function: Any) -> Any:
        state, key = self.state, (function, self.state.args, self.state.flags.forceinline)
        if key not in self._results:
            state.library = _InnerLibrary(state.targetctx.codegen(), function.__qualname__)
            self._results[key] = super().compile_extra(function)
        return self._results[key]._replace(metadata={})


class KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        was_collecting = gc.isenabled()
        gc.disable()  # its passes over the compiler's many small objects would take a tenth of the time
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
