"""Run jobs on every core, so that a process that dies takes only its own job with it."""

import contextlib
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, TypeVar

from joblib.externals import loky

Job = TypeVar("Job")
Result = TypeVar("Result")

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def run_jobs(
    work: Callable[[Job], Result], batches: Sequence[Sequence[Job]], workers: int | None = None
) -> Generator[tuple[Job, Result | None], None, None]:
    """Yield each job with its result as it ends, or with None if it killed its process."""
    waiting = dict(enumerate(batches))
    while waiting:
        count = min(workers or loky.cpu_count(), len(waiting))
        with contextlib.suppress(BrokenExecutor):
            for number, results in _run(work, waiting, count):
                yield from zip(waiting.pop(number), results, strict=True)
        # Batches start in order, so the one at fault is among the first that did not end.
        suspects = [job for number in list(waiting)[:count] for job in waiting.pop(number)]
        yield from _one_by_one(work, suspects)


def _one_by_one(
    work: Callable[[Job], Result], jobs: Sequence[Job]
) -> Iterator[tuple[Job, Result | None]]:
    waiting = {number: [job] for number, job in enumerate(jobs)}
    while waiting:
        try:
            for number, (result,) in _run(work, waiting, 1):
                yield waiting.pop(number)[0], result
        except BrokenExecutor:
            yield waiting.pop(min(waiting))[0], None


def _run(
    work: Callable[[Job], Result], batches: dict[int, Any], count: int
) -> Iterator[tuple[int, list[Result]]]:
    """Yield each batch as it ends. Raises BrokenExecutor if a process dies."""
    limits = dict.fromkeys(_THREAD_LIMITS, "1")
    pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=limits)
    waiting = deque(batches.items())
    futures: dict[Future[list[Result]], int] = {}
    try:
        with _deaf_to_ctrl_c():
            pool.submit(int)  # starts the processes
        while waiting or futures:
            # No more than the pool takes up at once: killed with a backlog, it prints a traceback.
            while waiting and len(futures) < 2 * count:
                number, jobs = waiting.popleft()
                futures[pool.submit(_run_batch, work, jobs)] = number
            done, _ = wait(futures, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.exception() is not None):
                yield futures.pop(future), future.result()
    finally:
        while not all(future.running() or future.done() for future in futures):
            time.sleep(0.001)
        pool.shutdown(kill_workers=bool(futures))


def _run_batch(work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    return [work(job) for job in jobs]


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started here inherit this, and so print no traceback when the user interrupts."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere a process keeps the number of its dead parent
        threading.Thread(target=end_with_parent, daemon=True).start()
