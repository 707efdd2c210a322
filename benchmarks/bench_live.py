"""`sopor monitor` as a process of its own, on simulated EEG: delay of a row, staleness, and memory."""

import json
import shutil
import signal
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import show
from sopor.physiology.demo_case import demo_case
from tests.live.support import PATIENCE_S, SFREQ, MonitorProcess, eeg, monitor_process

N_PAGES, N_ROWS = 10, 100
HOUR_S, DAY_S = 3600, 86_400


def row_delays_ms(monitor: MonitorProcess, n_sockets: int, *, speed: float) -> np.ndarray:
    """From writing a second's samples to the pipe until its row has been read from each socket."""
    # A source that has waited resumes with a gap, whose rows must not count as those of later seconds.
    for second in eeg(5).reshape(5, SFREQ):
        monitor.send(second)
        time.sleep(1)
    first_s = monitor.status_when(lambda status: True)["time_s"]
    arrived = np.full((n_sockets, N_ROWS), np.nan)
    ready = threading.Barrier(n_sockets + 1)

    def read(times: np.ndarray) -> None:
        with monitor.socket(close_timeout=0.1) as socket:
            while json.loads(socket.recv(PATIENCE_S))["more"]:
                pass
            ready.wait()
            while np.isnan(times[-1]):
                n_rows = json.loads(socket.recv(PATIENCE_S))["status"]["time_s"] - first_s
                times[:n_rows] = np.fmin(times[:n_rows], time.perf_counter())

    readers = [threading.Thread(target=read, args=(times,), daemon=True) for times in arrived]
    for reader in readers:
        reader.start()
    ready.wait(PATIENCE_S)
    sent = []
    for second in eeg(N_ROWS).reshape(N_ROWS, SFREQ):
        time.sleep(1 / speed)
        sent.append(time.perf_counter())
        monitor.send(second)
    for reader in readers:
        reader.join()
    if not (arrived > sent).all():
        raise RuntimeError("the source stalled, so rows and seconds don't pair; run this on a quiet machine")
    return 1000 * (arrived - sent)


def an_hour_in(stack: ExitStack, out: Path) -> MonitorProcess:
    monitor = stack.enter_context(monitor_process("-", "--sfreq", SFREQ, "--out", out))
    monitor.send(eeg(HOUR_S).round(2))
    monitor.status_when(lambda status: status["time_s"] == HOUR_S)
    return monitor


def with_sockets(out: Path) -> None:
    with ExitStack() as stack:
        monitor = an_hour_in(stack, out)
        stack.enter_context(monitor.socket(max_queue=1, close_timeout=0.1))  # a page that never reads
        delays = row_delays_ms(monitor, N_PAGES, speed=8)
    what = f"End of a second to its row on {N_PAGES} sockets"
    show(f"{what}, median", np.median(delays), "ms")
    show(f"{what}, 99th percentile", np.percentile(delays, 99), "ms")


def with_pages(out: Path, chromium: str) -> None:
    from playwright.sync_api import sync_playwright

    def seconds_until(mode: str) -> float:
        started = time.perf_counter()
        pages[0].wait_for_function("mode => document.body.dataset.mode === mode", arg=mode, polling=20)
        return time.perf_counter() - started

    with ExitStack() as stack:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        browser = stack.enter_context(sync_playwright()).chromium.launch(executable_path=chromium, args=flags)
        monitor = an_hour_in(stack, out)
        pages = [browser.new_page(bypass_csp=True) for _ in range(N_PAGES)]
        for page in pages:
            page.goto(monitor.url, timeout=1000 * PATIENCE_S)
            page.wait_for_selector("#trends svg", state="attached")
        delay = np.percentile(row_delays_ms(monitor, 1, speed=1), 99)
        show(f"The same in real time, with {N_PAGES} Chromium pages on these cores", delay, "ms")

        for page in pages[1:]:
            page.close()
        seconds_until("stalled")
        monitor.send(eeg(1))
        stall_s = seconds_until("live") + seconds_until("stalled")
        show("The source stalls, until the page says so", stall_s, "s")
        monitor.process.send_signal(signal.SIGSTOP)
        show("The server hangs, until the page says so", seconds_until("offline"), "s")


def over_a_day(folder: Path) -> None:
    np.save(folder / "day.npy", np.resize(demo_case().data[0].astype(np.float32), DAY_S * SFREQ))
    used_mb = {}
    with (
        monitor_process(folder / "day.npy", "--sfreq", SFREQ, "--speed", "inf", "--out", folder) as monitor,
        monitor.socket(close_timeout=0.1) as socket,
    ):
        process = psutil.Process(monitor.process.pid)
        while (time_s := json.loads(socket.recv(PATIENCE_S))["status"]["time_s"]) < DAY_S:
            used_mb[time_s // HOUR_S] = process.memory_info().rss / 1e6
    show("Memory after 2 h of a replay that is saved and watched", used_mb[1], "MB")
    show("Memory after 24 h, over that after 2 h", used_mb[23] / used_mb[1], "×")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with_sockets(Path(scratch, "sockets"))
        if chromium := shutil.which("chromium"):
            with_pages(Path(scratch, "pages"), chromium)
        over_a_day(Path(scratch))


if __name__ == "__main__":
    main()
