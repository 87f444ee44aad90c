"""Numba as this project uses it: cached on disk, free of the GIL, and off the search clock."""

import contextlib
import importlib
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from metahub.base.arrays import Ints
from metahub.base.cache import Cache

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


def kernel(function: F) -> F:
    """Compile a function that Python calls and that may allocate arrays."""
    return cast(F, _cached(function, _nrt=True))


def lean_kernel(function: F) -> F:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return cast(F, _cached(function, _nrt=False))


def brief_kernel(function: F) -> F:
    """As `lean_kernel`, for a call of a microsecond: to give up the GIL would take longer."""
    return cast(F, _cached(function, _nrt=False, nogil=False))


def inlined(function: F) -> F:
    """Compile a small helper into its callers' loops."""
    return cast(F, numba.njit(**_OPTIONS, _nrt=False, forceinline=True)(function))


@inlined
def afford(meter: Ints, evaluations: int) -> bool:
    """Charge a step to a meter of (used, limit). A step that does not fit forfeits the rest."""
    fits = meter[0] + evaluations <= meter[1]
    meter[0] = meter[0] + evaluations if fits else meter[1]
    return bool(fits)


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
    """Times compiling and cache loading, and announces the first real compilation."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.announce: Callable[[], None] | None = None
        self._depth, self._since, self._lock = 0, 0.0, threading.Lock()

    def on_start(self, happening: Any) -> None:
        if happening.kind == "numba:compile" and self.announce:
            announce, self.announce = self.announce, None
            announce()
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()

    def on_end(self, happening: Any) -> None:
        with self._lock:
            if self._depth == 1:
                self.seconds += time.perf_counter() - self._since
            self._depth -= 1

    def clock(self) -> float:
        """Seconds on a clock that stands still while Numba compiles."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self.seconds


compiler = _Compiler()
event.register("numba:compiler_lock", compiler)
event.register("numba:compile", compiler)
