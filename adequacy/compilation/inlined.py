"""Compiling a routine no further than a kernel needs it.

numba optimises every function and makes its machine code, with all that it calls inside it. A routine four
calls deep would be compiled five times, though only the kernel's copy ever runs.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary

from adequacy.compilation.uncollected import UncollectedCompiler


class _WithoutEnvironments:
    """numba's code generator, which would write to an address that exists only in machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _UnfinishedLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class InlinedCompiler(UncollectedCompiler):
    def define_pipelines(self) -> Any:
        self.state.library = _UnfinishedLibrary(
            self.state.targetctx.codegen(), self.state.func_id.func_qualname
        )
        return super().define_pipelines()
