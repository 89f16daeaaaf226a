"""Running one function over many files: in this process, on local cores, or on a Dask cluster."""

import logging
import pickle
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import loadspec
from loadspec.base import checks
from loadspec.base.errors import MachineError, SettingError
from loadspec.base.words import counted
from loadspec.io.export.folder import scratch

Work = Callable[[str], Any]
PATIENCE = 60  # A cluster may be without any worker for this many seconds.


@dataclass(frozen=True)
class Crashed:
    """The result for a file whose worker died at every attempt."""


@dataclass(frozen=True)
class Workers:
    """The processes that read the files of a fleet.

    These are the workers of the Dask `scheduler` if its address is given. Otherwise they are `count` local processes, by
    default one for each core.
    """

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None:
            checks.whole("workers", self.count)

    def map(
        self, work: Work, files: Sequence[str], progress: Callable[[str], None] = print
    ) -> Iterator[tuple[str, Any]]:
        """Yield each file with the result of `work`, exactly once and in any order.

        If a worker dies, its unfinished work is done again.
        """
        if not files:
            return iter(())
        if self.scheduler:
            return _on_cluster(work, files, self.scheduler, progress)
        if self.count == 1 or (self.count is None and len(files) < 4):
            return ((file, work(file)) for file in files)
        return _on_cores(work, files, self.count)


def _through_file(work: Work, file: str, path: Path) -> Path:
    """Do the work, and write its result to a file instead of sending it back.

    If a worker were killed halfway through sending a large result, the pool would wait for the rest for ever.
    """
    path.write_bytes(pickle.dumps(work(file)))
    return path


def _on_cores(work: Work, files: Sequence[str], count: int | None) -> Iterator[tuple[str, Any]]:
    """Yield each file with its result from local processes. The pool is started again when a worker dies."""
    import loky

    waiting, deaths = dict.fromkeys(files), 0
    while waiting:
        # After two crashes in a row, one file is run alone, to show whether it is the cause.
        batch = list(waiting)[: 1 if deaths > 1 else None]
        pool = loky.ProcessPoolExecutor(
            min(count or loky.cpu_count(), len(batch)),
            initializer=signal.signal,  # Workers ignore Ctrl-C. This process handles it, and ends them.
            initargs=(signal.SIGINT, signal.SIG_IGN),
            env={"NUMBA_NUM_THREADS": "1"},
        )
        try:
            with scratch() as folder:
                futures = {
                    pool.submit(_through_file, work, file, folder / str(n)): file
                    for n, file in enumerate(batch)
                }
                for future in as_completed(futures):
                    result = pickle.loads(future.result().read_bytes())
                    future.result().unlink()
                    del waiting[futures[future]]
                    deaths = 0
                    yield futures[future], result
        except loky.BrokenProcessPool:
            deaths += 1
            if deaths > 2:
                del waiting[batch[0]]
                deaths = 0
                yield batch[0], Crashed()
        finally:
            pool.shutdown(kill_workers=True)


def _on_cluster(
    work: Work, files: Sequence[str], address: str, progress: Callable[[str], None]
) -> Iterator[tuple[str, Any]]:
    """Yield each file with its result from the Dask cluster at this address."""
    try:
        import distributed
    except ImportError:
        raise SettingError(
            '--scheduler needs Dask. To install it, run this in your clone of loadspec: pip install ".[cluster]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingError(f"No Dask scheduler answers at {address}: {str(error).splitlines()[0]}") from None
    with client:
        _require_version("scheduler", client.scheduler.address, client.run_on_scheduler(_version_probe()))
        suspects = []
        for file, result in _gather(client, work, files, progress):
            if isinstance(result, Crashed):
                suspects.append(file)
            else:
                yield file, result
        # Dask blames every file that a dying worker held. Running each alone shows which one is the cause.
        for file in suspects:
            yield from _gather(client, work, [file], progress) if suspects[1:] else [(file, Crashed())]


def _version_probe() -> Callable[[], str | None]:
    """Return a function that reports the version of loadspec on the computer where it runs."""

    # Dask sends an inner function as code, so it also runs where loadspec is missing.
    def probe() -> str | None:
        try:
            import loadspec
        except ImportError:
            return None
        return getattr(loadspec, "__version__", None)

    return probe


def _require_version(role: str, address: str, version: str | None) -> None:
    """Refuse a scheduler or worker with another version of loadspec, because it could give other numbers.

    The scheduler needs loadspec too, because it unpacks the work.
    """
    if version != loadspec.__version__:
        found = f"has loadspec {version}" if version else "cannot import loadspec"
        raise MachineError(
            f"The Dask {role} at {address} {found}. The scheduler and every worker need loadspec "
            f"{loadspec.__version__}, as this computer has. Install it there, and start the {role} again."
        )


def _check_new_workers(client: Any, checked: set[str]) -> bool:
    """Check each worker's version once, since workers may join at any time. Return whether there are any."""
    present = set(client.nthreads())
    if new := sorted(present - checked):
        for address, version in client.run(_version_probe(), workers=new, on_error="ignore").items():
            _require_version("worker", address, version)
            checked.add(address)
    return bool(present)


def _gather(
    client: Any, work: Work, files: Sequence[str], progress: Callable[[str], None]
) -> Iterator[tuple[str, Any]]:
    """Submit the files to the cluster, and yield the results as they arrive. Give up if it stays without workers."""
    import distributed

    _check_new_workers(client, checked := set[str]())
    futures = dict(zip(client.map(work, files, pure=False), files, strict=True))
    deserted_at = None
    while futures:
        time.sleep(0.1)
        done = [future for future in futures if future.done()]
        has_workers = _check_new_workers(client, checked)
        for future in done:
            try:
                result = future.result(timeout=10)
            except distributed.KilledWorker:
                result = Crashed()
            except TimeoutError:  # The worker that held the result has died, so Dask computes it again.
                continue
            yield futures.pop(future), result
            future.release()
        if not futures or has_workers:
            deserted_at = None
        elif deserted_at is None:
            deserted_at = time.monotonic()
            progress(f"the cluster has no workers; waiting {PATIENCE} s for one")
        elif time.monotonic() - deserted_at > PATIENCE:
            raise SettingError(
                f"The Dask scheduler at {client.scheduler.address} has no workers, and {counted(len(futures), 'file')} to "
                f"go, first {next(iter(futures.values()))}. Start some and run again: what is done stays in the cache."
            )
