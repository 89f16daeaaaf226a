"""Loops that numba compiles, and work on all cores.

Loading numba takes longer than a short record's whole job. So it is loaded only when a loop first needs it, and
until then small inputs run through the same loop as plain Python, which gives the same numbers.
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
INTERPRETED = 200_000  # array elements, in all; Python takes about as long for them as numba takes to load
_MOST_THREADS = 16  # memory limits the loops, and Python's lock all the rest
_interpreted = 0
_thread = threading.local()


class _Kernel:
    def __init__(self, function: Callable[..., Any], may_interpret: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self._may_interpret = function, may_interpret

    @property
    def compiled(self) -> Any:
        return _CACHE.dispatcher(self)

    @property
    def _numba_type_(self) -> Any:
        """This lets one compiled loop call another."""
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
    """Numba's cache of machine code on the disk. It only saves time, so no fault of it may stop a job."""

    def __init__(self) -> None:
        self.faults, self._lock = 0, threading.RLock()
        self.dispatchers: dict[_Kernel, Any] = {}

    def dispatcher(self, loop: _Kernel) -> Any:
        import numba

        with self._lock:
            if loop not in self.dispatchers:
                compiler = numba.njit(cache=self.faults < 2, nogil=True, error_model="numpy")
                self.dispatchers[loop] = compiler(loop.py_func)
                if self.faults == 1:
                    self.dispatchers[
                        loop
                    ].recompile()  # With nothing compiled yet, this only empties its cache.
            return self.dispatchers[loop]

    def run(self, loop: _Kernel, arguments: tuple[Any, ...]) -> Any:
        """After a first fault, the cache is written anew. After a second, it is not used any more."""
        while True:
            faults = self.faults
            try:
                return (self.dispatchers.get(loop) or self.dispatcher(loop))(*arguments)
            except MemoryError:
                raise
            except (
                Exception
            ) as error:  # Numba has no error of its own for a cache that is damaged, full or read-only.
                if faults > 1:
                    raise MachineError(f"numba cannot compile loadspec's loops: {error}") from error
            with self._lock:
                if self.faults == faults:  # or else another thread has dealt with it
                    self.faults, self.dispatchers = faults + 1, {}


_CACHE = _Cache()


def kernel(function: Function) -> Function:
    """A loop whose work is in proportion to the size of its first argument."""
    return cast(Function, _Kernel(function, True))


def heavy_kernel(function: Function) -> Function:
    """One that does more than that, and so is always compiled."""
    return cast(Function, _Kernel(function, False))


class _TrailingZeros:
    """One instruction, where it is compiled."""

    def __call__(self, bits: Any) -> int:
        return (int(bits) & -int(bits)).bit_length() - 1

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target
        from numba.cpython.unsafe.numbers import trailing_zeros

        return cpu_target.typing_context.resolve_value_type(trailing_zeros)


trailing_zeros = _TrailingZeros()


def expect(samples: float) -> bool:
    """Whether so many samples are worth compiled loops, which are then used from the start."""
    global _interpreted
    if 8 * samples > INTERPRETED:  # each goes through about that many loops
        _interpreted = INTERPRETED + 1
    return is_compiling()


def is_compiling() -> bool:
    """Whether loops are compiled by now."""
    return _interpreted > INTERPRETED


def threads() -> int:
    """How many to use here: one within `in_parallel`; else NUMBA_NUM_THREADS, or one for each core."""
    if getattr(_thread, "working", False):
        return 1
    config = getattr(sys.modules.get("numba"), "config", None)
    wanted = str(getattr(config, "NUMBA_NUM_THREADS", os.environ.get("NUMBA_NUM_THREADS")))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((int(wanted) if wanted.isdecimal() else 0) or cores or 1, _MOST_THREADS)


@contextmanager
def thread_pool(count: int) -> Iterator[ThreadPoolExecutor]:
    """Threads that start none of their own. They are not waited for after an interrupt, which may leave a lock held."""
    pool, waits = ThreadPoolExecutor(count, "loadspec", setattr, (_thread, "working", True)), True
    try:
        yield pool
    except (KeyboardInterrupt, GeneratorExit):
        waits = False
        raise
    finally:
        pool.shutdown(waits, cancel_futures=True)


def each_in_parallel(work: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
    """The work on each item, in order. An error is that of the first item that has one, as on one thread."""
    items = list(items)
    if (count := min(threads(), len(items))) < 2:
        yield from map(work, items)
        return
    with thread_pool(count) as pool:
        yield from pool.map(work, items)


def in_parallel(work: Callable[[Item], Done], items: Iterable[Item]) -> list[Done]:
    """The same, as a list."""
    return list(each_in_parallel(work, items))


def side_by_side(*tasks: Callable[[], Any]) -> list[Any]:
    """What each of several tasks returns."""
    return in_parallel(lambda task: task(), tasks)
