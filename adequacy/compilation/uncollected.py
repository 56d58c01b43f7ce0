"""Compiling without the garbage collector, which would spend a seventh of the time on numba's objects."""

import gc
from typing import Any

from numba.core.compiler import Compiler


class UncollectedCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_enabled:
                gc.enable()
