"""Compiling hot loops with numba.

Kernels allocate nothing: their callers pass in every array. That turns off reference counting, which
otherwise costs more than the arithmetic, and it halves the time to compile.
"""

import hashlib
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba._dispatcher import compute_fingerprint
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

from adequacy.compilation.by_reference import Reference, store_in
from adequacy.compilation.inlined import InlinedCompiler
from adequacy.compilation.uncollected import UncollectedCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}

# Widens an index, so that the routine it is passed to is compiled once and not for each integer type.
wide: Callable[[Any], Any] = np.int64
# An index that numba need not check for being negative.
unsigned: Callable[[Any], Any] = np.uint64
# The same for one that is then multiplied or added to, which would make an unsigned one a float.
narrow: Callable[[Any], Any] = np.uint32

_MOST_WORDS = 1024
_entry_points: dict[Any, Callable[..., Any]] = {}
_storing: dict[bytes, list[Callable[..., bool]]] = {}


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    # numba watches only the function's own file, and would keep stale code when a callee changes.
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"
    dispatcher = numba.njit(nogil=True, pipeline_class=UncollectedCompiler, **_OPTIONS)(function)
    try:
        dispatcher._cache = _SharedCache(function)
    except RuntimeError:  # numba has tried NUMBA_CACHE_DIR, the package's folder and the user's cache
        dispatcher._cache = _NoCache()
    return dispatcher


def routine(function: Function) -> Function:
    """A function that only kernels and other routines call."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, pipeline_class=InlinedCompiler, **_OPTIONS)(
        function
    )


class Bound:
    """A kernel whose first arguments, all named tuples, are fixed. It gets them by reference.

    To check and unpack the hundred arrays of a grid at every call would take as long as ten power flows
    of a small one.
    """

    def __init__(self, dispatcher: Any, *fixed: Any) -> None:
        self._dispatcher, self._known = dispatcher, compute_fingerprint(fixed)
        # The stored copies point into the arrays of `fixed`, which must therefore stay.
        self._fixed, self._memory = fixed, np.empty((len(fixed), _MOST_WORDS), np.int64)
        if self._known not in _storing:
            storing: Any = _store
            _storing[self._known] = [
                storing.compile((numba.typeof(self._memory[0]), numba.typeof(each))) for each in fixed
            ]
        for store, *arguments in zip(_storing[self._known], self._memory, fixed, strict=True):
            if not store(*arguments):
                raise ValueError("an argument has too many arrays to be bound")
        start = self._memory.ctypes.data
        self._addresses = tuple(range(start, start + self._memory.nbytes, self._memory.strides[0]))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A copy must not keep this one's addresses."""
        return Bound, (self._dispatcher, *self._fixed)

    def __call__(self, *rest: Any) -> Any:
        key = self._dispatcher, self._known, compute_fingerprint(rest)
        if key not in _entry_points:
            references = (Reference(numba.typeof(each)) for each in self._fixed)
            _entry_points[key] = self._dispatcher.compile((*references, *map(numba.typeof, rest)))
        return _entry_points[key](*self._addresses, *rest)


class _SharedCache(FunctionCache):
    """numba's cache, made safe against a damaged file, a full disk and another process that writes it."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # `load_overload` would first import all that numba compiles with, a fifth of a short run.
            rtsys.initialize(target_context)
            found = self._load_overload(sig, target_context)
        except Exception:
            found = None
            with suppress(OSError):
                self.flush()
        # Two processes that save different signatures at once can give both the same file.
        if found is not None and found.signature.args == tuple(sig):
            return found
        _say_once("Compiling for this machine. It can take a minute, and later runs skip it.")
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _say_once("Compiling, with nowhere to keep the code. Set NUMBA_CACHE_DIR to a writable folder.")


@cache
def _say_once(message: str) -> None:
    logging.getLogger("adequacy").warning(message)


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module's source, and of all that it imports from this package."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = Path(__file__).parent.parent.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_text(encoding="utf-8")
            for origin, first in re.findall(
                r"^from (adequacy[\w.]*) import \(?\s*(\w+)", sources[name], re.M
            ):
                waiting += [origin, f"{origin}.{first}"]
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()[:10]


@kernel
def _store(memory: np.ndarray, value: Any) -> bool:
    return store_in(memory, value)
