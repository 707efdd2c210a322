"""The pool of a Dask cluster.

Each thread of a Dask worker hands its items to a `Worker` of its own. So a file that crashes costs the
cluster no worker, threads run in parallel, and the warnings of one item never land on another.
"""

import dataclasses
import logging
import os
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from sopor import __version__
from sopor._parallel.pools import Pool
from sopor.errors import InputError, import_extra, warn

CONNECT_S = 10
WAIT_FOR_WORKERS_S = 30
_COUNT_EVERY_S = 1


class ClusterPool(Pool):
    """Refuses a cluster with a worker that lacks this version of sopor, or a file of the items."""

    def __init__(self, work: bytes, address: str, items: Sequence[Any]) -> None:
        self._dask = import_extra("distributed", extra="dask", purpose="--scheduler")
        self._work, self._address, self._task = work, address, _portable_task()
        self._client = self._connect()
        self._threads, self._counted_at, self._staffed_at = 0, -float("inf"), time.monotonic()
        try:
            self._check_workers(items)
        except BaseException:
            self.close()
            raise

    def size(self) -> int:
        if time.monotonic() - self._counted_at >= _COUNT_EVERY_S:
            had_workers = self._threads > 0
            self._threads = sum(self._ask(self._client.nthreads).values())
            self._counted_at = time.monotonic()
            if self._threads or had_workers:
                self._staffed_at = self._counted_at
            elif self._counted_at - self._staffed_at > WAIT_FOR_WORKERS_S:
                raise InputError(
                    f"the Dask scheduler at {self._address} has had no workers for {WAIT_FOR_WORKERS_S} s; "
                    f"start some with `dask worker {self._address}`, and run again"
                )
        return self._threads

    def submit(self, item: Any, number: int) -> Any:
        request = (self._work, pickle.dumps(item), number)
        key = f"sopor-{uuid.uuid4().hex}"
        return self._ask(self._client.submit, self._task, __version__, _files_of([item]), *request, key=key)

    def result(self, future: Any) -> bytes:
        try:
            return future.result(timeout=WAIT_FOR_WORKERS_S)
        except ChildProcessError:
            raise
        except (self._dask.KilledWorker, TimeoutError):
            raise ChildProcessError("the Dask workers that took it died; see their logs") from None
        except (ImportError, FileNotFoundError) as unfit:
            raise InputError(f"a Dask worker {unfit}") from None
        except (CancelledError, OSError) as error:
            raise self._lost() from error

    def close(self) -> None:
        # A client that lost its scheduler logs a traceback as it closes.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            self._client.close()
        finally:
            log.disabled = was_disabled

    def _connect(self) -> Any:
        """In a thread, since Dask waits forever for the greeting of a server that is not a scheduler."""
        answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def connect() -> None:
            try:
                if not self._address.strip():
                    raise ValueError("the address is empty")
                answers.put(self._dask.Client(self._address, timeout=CONNECT_S, set_as_default=False))
            # What Dask raises depends on how the address is wrong.
            except Exception as error:
                answers.put(error)

        threading.Thread(target=connect, daemon=True).start()
        try:
            answer = answers.get(timeout=1.5 * CONNECT_S)
        except queue.Empty:
            answer = TimeoutError("no answer; is that the dashboard's port?")
        if isinstance(answer, Exception):
            raise InputError(
                f"can't reach a Dask scheduler at {self._address!r} ({answer}); start one with "
                "`dask scheduler`, and give the address that it prints, such as tcp://HOST:8786"
            ) from answer
        return answer

    def _check_workers(self, items: Sequence[Any]) -> None:
        if not self.size():
            warn(f"the Dask scheduler has no workers yet; waiting up to {WAIT_FOR_WORKERS_S} s for one")
        while not self.size():
            time.sleep(0.1)
        answers = self._ask(self._client.run, self._task, __version__, _files_of(items), on_error="return")
        for worker, answer in sorted(answers.items()):
            if isinstance(answer, ImportError | FileNotFoundError):
                raise InputError(f"the Dask worker {worker} {answer}")

    def _ask(self, call: Callable[..., Any], *args: Any, **options: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        try:
            return call(*args, **options)
        except (CancelledError, OSError, RuntimeError) as error:
            raise self._lost() from error

    def _lost(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self._address}; start it again, and run again")


def _portable_task() -> Callable[..., bytes | None]:
    """A nested function is pickled whole, so it runs where sopor is missing and the scheduler needs none.

    It checks its worker before every item, since workers may join at any time.
    """

    def task(version: str, files: list[str], *request: Any) -> bytes | None:
        from pathlib import Path

        fix = f"install sopor {version} there, and restart the worker"
        try:
            from sopor import __version__ as installed
        except ImportError:
            raise ImportError(f"has no sopor; {fix}") from None
        if installed != version:
            raise ImportError(f"has sopor {installed}; {fix}")
        for file in files:
            try:
                Path(file).stat()
            except OSError:
                raise FileNotFoundError(
                    f"can't see {file}; use storage that every machine has under the same path"
                ) from None
        if not request:
            return None
        from sopor._parallel.worker import worker_of_this_thread

        return worker_of_this_thread().run(*request)

    return task


def _files_of(items: Sequence[Any]) -> list[str]:
    """Only those that exist here: a file that is missing everywhere is its item's fault, not the worker's."""
    paths = dict.fromkeys(str(path) for item in items for path in _paths_in(item))
    return list(filter(os.path.exists, paths))


def _paths_in(item: Any) -> Iterator[Path]:
    if isinstance(item, Path):
        yield item
    elif dataclasses.is_dataclass(item):
        for field in dataclasses.fields(item):
            yield from _paths_in(getattr(item, field.name))
