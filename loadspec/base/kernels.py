"""Loops that numba compiles, and helpers that spread work over all processor cores.

Loading numba takes longer than the whole analysis of a short record. So numba is loaded only when a loop first needs
it. Until then, small inputs run through the same loop as plain Python, which gives the same numbers.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from loadspec.base.errors import MachineError

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Done = TypeVar("Done")
# Plain Python handles this many array elements, summed over all calls, in about the time that numba takes to load.
INTERPRETED = 200_000
# More threads do not help: memory speed limits the loops, and Python's global lock limits all other work.
_MOST_THREADS = 16
_interpreted = 0
_thread = threading.local()


class _Kernel:
    """A loop that runs as plain Python while the inputs are small, and as compiled code afterwards."""

    def __init__(self, function: Callable[..., Any], may_interpret: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self._may_interpret = function, may_interpret

    @property
    def compiled(self) -> Any:
        return _CACHE.dispatcher(self)

    @property
    def _numba_type_(self) -> Any:
        """The type that the compiler numba uses for this object. It lets one compiled loop call another."""
        return self.compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        global _interpreted
        if getattr(_thread, "interpreting", False):
            return self.py_func(*arguments)
        if _interpreted <= INTERPRETED:
            _interpreted += np.size(arguments[0]) if self._may_interpret else INTERPRETED + 1
        if _interpreted > INTERPRETED:
            return _CACHE.run(self, arguments)
        _thread.interpreting = True
        try:
            with np.errstate(all="ignore"):
                return self.py_func(*arguments)
        finally:
            _thread.interpreting = False


class _Cache:
    """The compiled loops, with numba's cache of machine code on the disk.

    The cache only saves time, so a fault in it must never stop a job.
    """

    def __init__(self) -> None:
        self.faults, self._lock = 0, threading.RLock()
        self.dispatchers: dict[_Kernel, Any] = {}

    def dispatcher(self, loop: _Kernel) -> Any:
        import numba

        with self._lock:
            if loop not in self.dispatchers:
                compile_loop = numba.njit(cache=self.faults < 2, nogil=True, error_model="numpy")
                self.dispatchers[loop] = compile_loop(loop.py_func)
                if self.faults == 1:
                    # Nothing is compiled yet, so this call only empties the loop's cache.
                    self.dispatchers[loop].recompile()
            return self.dispatchers[loop]

    def run(self, loop: _Kernel, arguments: tuple[Any, ...]) -> Any:
        """Run the compiled loop, and return its result.

        If that fails, empty numba's cache on the disk and try again. If it fails a second time, try without the cache.
        """
        while True:
            faults = self.faults
            try:
                return (self.dispatchers.get(loop) or self.dispatcher(loop))(*arguments)
            except MemoryError:
                raise
            except Exception as error:
                # Numba has no special error for a cache that is damaged, full or read-only.
                if faults > 1:
                    raise MachineError(f"numba cannot compile loadspec's loops: {error}") from error
            with self._lock:
                if self.faults == faults:  # Otherwise another thread has already handled this fault.
                    self.faults, self.dispatchers = faults + 1, {}


_CACHE = _Cache()


def kernel(function: Function) -> Function:
    """Decorate a loop whose work is proportional to the size of its first argument.

    The loop runs as plain Python for small inputs. Numba compiles it once there is enough work to make that faster.
    """
    return cast(Function, _Kernel(function, True))


def heavy_kernel(function: Function) -> Function:
    """Decorate a loop that is always compiled, because the size of its first argument does not show how much work it does."""
    return cast(Function, _Kernel(function, False))


class _TrailingZeros:
    """A function that counts the zero bits at the low end of an integer. In compiled code it is one instruction."""

    def __call__(self, bits: Any) -> int:
        return (int(bits) & -int(bits)).bit_length() - 1

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target
        from numba.cpython.unsafe.numbers import trailing_zeros

        return cpu_target.typing_context.resolve_value_type(trailing_zeros)


trailing_zeros = _TrailingZeros()


def expect(samples: float) -> bool:
    """Announce how many samples will be processed, and return whether loops are compiled from now on.

    If the samples are many, the loops are compiled from their first call.
    """
    global _interpreted
    if 8 * samples > INTERPRETED:  # Each sample passes through about eight loops.
        _interpreted = INTERPRETED + 1
    return is_compiling()


def is_compiling() -> bool:
    """Return whether loops now run as compiled code, and no longer as plain Python."""
    return _interpreted > INTERPRETED


def threads() -> int:
    """Return the number of threads that the caller may use.

    It is 1 inside a worker thread. Elsewhere it is NUMBA_NUM_THREADS, or else the number of cores, but at most 16.
    """
    if getattr(_thread, "working", False):
        return 1
    config = getattr(sys.modules.get("numba"), "config", None)
    wanted = str(getattr(config, "NUMBA_NUM_THREADS", os.environ.get("NUMBA_NUM_THREADS")))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((int(wanted) if wanted.isdecimal() else 0) or cores or 1, _MOST_THREADS)


@contextmanager
def thread_pool(count: int) -> Iterator[ThreadPoolExecutor]:
    """Yield a pool of `count` worker threads. Inside a worker, `threads()` is 1, so a worker starts no further threads.

    After Ctrl+C the pool does not wait for its threads, because they may be waiting for a lock that is never released.
    """
    pool, waits = ThreadPoolExecutor(count, "loadspec", setattr, (_thread, "working", True)), True
    try:
        yield pool
    except (KeyboardInterrupt, GeneratorExit):
        waits = False
        raise
    finally:
        pool.shutdown(waits, cancel_futures=True)


def each_in_parallel(work: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
    """Run `work` on the items in parallel, and yield the results in the order of the items.

    If several items fail, the error of the first one is raised, as it would be on one thread.
    """
    items = list(items)
    if (count := min(threads(), len(items))) < 2:
        yield from map(work, items)
        return
    with thread_pool(count) as pool:
        yield from pool.map(work, items)


def in_parallel(work: Callable[[Item], Done], items: Iterable[Item]) -> list[Done]:
    """Run `work` on the items in parallel, and return the list of results in the order of the items."""
    return list(each_in_parallel(work, items))


def side_by_side(*tasks: Callable[[], Any]) -> list[Any]:
    """Call several functions without arguments in parallel, and return the list of their results."""
    return in_parallel(lambda task: task(), tasks)
