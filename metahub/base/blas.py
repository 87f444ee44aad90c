"""Matrix products that leave no threads spinning."""

import contextlib
import functools
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)
_turn = threading.RLock()  # the limit is the whole process's


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """After a product, OpenBLAS's threads spin for a tenth of a second, waiting for more.

    They would take cores from the next search, and count towards its processor time.
    """
    with _turn, _controller().limit(limits=1, user_api="blas"):
        yield
