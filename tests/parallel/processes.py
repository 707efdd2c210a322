"""A real Dask cluster on loopback, and ways to watch processes."""

import functools
import json
import os
import sys
import time
from pathlib import Path

import psutil

_LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
PROJECT = Path(__file__).parents[2]


def wait_until(condition, timeout_s=300):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Cluster:
    """The processes of `dask scheduler` and `dask worker`, which run in a folder of their own."""

    def __init__(self, folder):
        self._folder = folder
        self._started = []
        self.workers = []

    def __enter__(self):
        from distributed import Client

        file = self._folder / "scheduler.json"
        no_sopor = self._folder / "no-sopor"
        no_sopor.mkdir()
        (no_sopor / "sopor.py").write_text("raise ImportError('the scheduler must do without sopor')")
        try:
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file, path=no_sopor)
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            connect = functools.partial(Client, self.address, timeout=120, set_as_default=False)
            try:
                self._client = connect()
            except AssertionError:  # Dask gives its event loop 10 s to start, which a busy machine can miss
                self._client = connect()
        except BaseException:
            self._stop()
            raise
        return self

    def __exit__(self, *_):
        self._client.close()
        self._stop()

    def add_workers(self, count, *, first_on_path=PROJECT):
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", self._folder)
        self.workers += [
            self._start("worker", self.address, *options, path=first_on_path) for _ in range(count)
        ]
        self._await_workers()
        return self.workers[-1]

    def kill_worker(self, worker):
        worker.kill()
        worker.wait()
        self.workers.remove(worker)
        self._await_workers()

    def kill_scheduler(self):
        self._client.close()
        self.scheduler.kill()

    def _await_workers(self):
        wait_until(lambda: len(self._client.nthreads()) == len(self.workers))

    def _start(self, role, *args, path):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *_LOOPBACK, *map(str, args)]
        search = os.pathsep.join(filter(None, (str(path), os.environ.get("PYTHONPATH"))))
        with (self._folder / f"{role}-{len(self._started)}.log").open("w") as log:
            process = psutil.Popen(
                command, cwd=self._folder, env=os.environ | {"PYTHONPATH": search}, stdout=log, stderr=log
            )
        self._started.append(process)
        return process

    def _stop(self):
        for process in self._started:
            if process.poll() is None:
                process.kill()
                process.wait()
