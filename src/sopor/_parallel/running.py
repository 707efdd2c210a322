"""Feeding items to a pool, a few at a time."""

import collections
import contextlib
import pickle
import queue
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from numbers import Real
from typing import Any

from sopor._parallel.cluster import ClusterPool
from sopor._parallel.outcome import Outcome, attempt
from sopor._parallel.pools import LocalPool, Pool
from sopor.errors import InputError, check_type

# One item waits behind each that runs, so that a worker never waits for the caller.
_ITEMS_A_WORKER = 2


def run_each(
    work: Callable[[Any], Any],
    items: Sequence[Any],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    isolated: bool = False,
) -> Generator[Outcome, None, None]:
    """Outcomes in the order that they finish. Closing the generator stops the work.

    An item whose process dies is tried once more at the end, alone, since it may have died of its
    neighbors' need for memory. The work, the items and the values must pickle.

    Args:
        jobs: The number of local processes, each with one BLAS thread; None for all cores.
        scheduler: The address of a Dask scheduler to use instead. Its workers must see every path that is
            an item, or a field of one.
        isolated: Use a child process even for one job, so that this one survives a crash.
    """
    check_jobs(jobs)
    if not items:
        return
    pool: Pool
    if scheduler is not None:
        pool = ClusterPool(pickle.dumps(work), scheduler, items)
    elif (size := min(jobs or _cores(), len(items))) > 1 or isolated:
        pool = LocalPool(pickle.dumps(work), size)
    else:
        yield from _run_here(work, items)
        return
    with contextlib.closing(pool):
        died = yield from _feed(pool, items, range(len(items)))
        for number in sorted(died):
            for cause in (yield from _feed(pool, items, [number])).values():
                yield Outcome(number, error=cause)


def check_jobs(jobs: int | None) -> None:
    check_type("jobs", jobs, Real | None, "a number of processes")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}; leave it out to use all cores")


def _cores() -> int:
    """joblib's count heeds the limits of containers and job schedulers."""
    from joblib import cpu_count

    return cpu_count()


def _run_here(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Outcome]:
    from threadpoolctl import threadpool_limits

    for number, item in enumerate(items):
        with threadpool_limits(1):
            outcome = attempt(work, item, number)
        yield outcome


def _feed(
    pool: Pool, items: Sequence[Any], numbers: Iterable[int]
) -> Generator[Outcome, None, dict[int, str]]:
    """Yields the outcomes, and returns the cause for each item whose process died."""
    waiting = collections.deque(numbers)
    running: dict[Any, int] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    died = {}
    while waiting or running:
        for _ in range(min(_ITEMS_A_WORKER * pool.size() - len(running), len(waiting))):
            number = waiting.popleft()
            future = pool.submit(items[number], number)
            running[future] = number
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=1)
        except queue.Empty:
            continue
        number = running.pop(future)
        try:
            outcome = pickle.loads(pool.result(future))
        except ChildProcessError as death:
            died[number] = str(death)
        else:
            yield outcome
    return died
