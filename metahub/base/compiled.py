"""Numba as this project uses it: cached on disk, free of the GIL, and off the search clock."""

import contextlib
import functools
import gc
import importlib
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

from metahub.base.cache import Cache
from metahub.base.inner import inner_kernel

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which vector instructions need; infinities keep their meaning.
_OPTIONS = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def _cached(function: Any, **own: Any) -> Any:
    options = _OPTIONS | own
    compiled = numba.njit(**options)(function)
    # With no source file or nowhere to write, Numba refuses to cache; compiling still works.
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = Cache(function, options)
    return compiled


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(
    *, allocates: bool = True, inner: bool = False, inline: bool = False
) -> Callable[[F], F]: ...
def kernel(
    function: Any = None, /, *, allocates: bool = True, inner: bool = False, inline: bool = False
) -> Any:
    """Compile a function with Numba: free of the GIL, off the search clock, and cached on disk.

    The cache notices edits to other files too. `allocates=False` saves reference counting, where
    it makes no array. An `inner` kernel is only for other kernels to call, and compiles sooner;
    so is an `inline` one, which allocates nothing and becomes part of its callers' loops.
    """
    if function is None:
        return functools.partial(kernel, allocates=allocates, inner=inner, inline=inline)
    if inner or inline:
        return inner_kernel(
            function, _OPTIONS | {"_nrt": allocates and not inline, "forceinline": inline}
        )
    return _cached(function, _nrt=allocates)


def brief_kernel(function: F) -> F:
    """A kernel that allocates nothing and takes a microsecond: to give up the GIL takes longer."""
    return cast(F, _cached(function, _nrt=False, nogil=False))


def skip_blas_probe() -> None:
    """Load Numba's array functions without its test import of SciPy, a third of a second.

    The test only chooses the loop for np.correlate; matrix products still load BLAS on demand.
    """
    if (probe := "scipy.linalg.cython_blas") not in sys.modules:
        sys.modules[probe] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[probe]


class _Compiler(event.Listener):
    """Times compiling and cache loading, and tells whether anything is being compiled."""

    def __init__(self) -> None:
        self.seconds = self.cpu_seconds = 0.0
        #: How many functions are being compiled, each for the one before it.
        self.busy = 0
        #: Called whenever that changes.
        self.watcher: Callable[[], None] = lambda: None
        self._depth = 0
        self._lock = threading.Lock()
        self._collecting = True
        self._since = self._cpu_since = 0.0

    def on_start(self, happening: Any) -> None:
        if happening.kind == "numba:compile":
            self.busy += 1
            self.watcher()
            return
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since, self._cpu_since = time.perf_counter(), time.process_time()
                # The collector would go through the compiler's many objects again and again.
                self._collecting = gc.isenabled()
                gc.disable()

    def on_end(self, happening: Any) -> None:
        if happening.kind == "numba:compile":
            self.busy -= 1
            self.watcher()
            return
        with self._lock:
            if self._depth == 1:
                self.seconds += time.perf_counter() - self._since
                self.cpu_seconds += time.process_time() - self._cpu_since
                if self._collecting:
                    gc.enable()
            self._depth -= 1

    def clock(self) -> float:
        """Seconds on a clock that stands still while Numba compiles."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self.seconds


compiler = _Compiler()
event.register("numba:compiler_lock", compiler)
event.register("numba:compile", compiler)
