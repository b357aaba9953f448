"""Optimises a kernel once, with the entry point that it is linked into.

Left alone, numba optimises each function and makes machine code of it, and then does both again
within every caller, at every depth. That would double the first run's compiling.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkingCompiler(Compiler):
    """All that is compiled on the way is linked in. numba's lock keeps other threads out."""

    def compile_extra(self, function: Any) -> Any:
        generator = self.state.targetctx.codegen()
        self.state.library = _EntryLibrary(generator, function.__qualname__)
        self.state.library.enable_object_caching()
        generator._library_class = _LinkedLibrary
        try:
            return super().compile_extra(function)
        finally:
            del generator._library_class


class _EntryLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Most loops are over a few states or parameters, and gain nothing from unrolling."""
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = True
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _LinkedLibrary(JITCodeLibrary):
    """Holds intermediate code, and never reaches the execution engine."""

    @property
    def codegen(self) -> Any:
        """Once it is final, numba would point its machine code at the Python objects in use."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
