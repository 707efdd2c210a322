"""What the benchmarks share: timing, and one way to print a figure."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

# A process inherits its parent's peak memory, so a small one stands between this one and the command.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
use = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, use.ru_utime + use.ru_stime, use.ru_maxrss)
"""


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def run_sopor(*args: object) -> Usage:
    """What a command costs, with its start-up. Memory is that of its largest process."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "sopor", *map(str, args)]
    wall_s, cpu_s, peak = map(
        float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    )
    return Usage(wall_s, cpu_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)


def best_time(work: Callable[[], object], *, repeat: int = 5, warm: bool = True) -> float:
    """The shortest wall time of `repeat` runs, in seconds, after one that may compile."""
    if warm:
        work()
    times = []
    for _ in range(repeat):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def best_of_turns(rounds: int, *measures: Callable[[], Any]) -> list[Any]:
    """The least result of each. They take turns, since a shared machine's speed drifts."""
    turns = [[measure() for measure in measures] for _ in range(rounds)]
    return list(map(min, zip(*turns, strict=True)))


def speedup(ours: Callable[[], object], peer: Callable[[], object], *, rounds: int = 5) -> float:
    """The peer's best time over ours."""
    peer()  # it may compile
    ours_s, peer_s = best_of_turns(
        rounds, lambda: best_time(ours), lambda: best_time(peer, repeat=1, warm=False)
    )
    return peer_s / ours_s


def show(what: str, value: float, unit: str) -> None:
    """Print one figure."""
    number = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"  {what:<72} {number:>8} {unit}", flush=True)


def data_folder() -> Path:
    """The real recordings; see docs/validation.md."""
    return Path(os.environ.get("SOPOR_DATA", Path(__file__).parents[2] / "shared" / "data"))


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), None)
    return (
        f"{name or platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    )


def run_modules(package: str, *, prefix: str = "") -> None:
    """Run the package's scripts, or those named on the command line, each in a process of its own."""
    paths = sorted((Path(__file__).parents[1] / package).glob(f"{prefix}[a-z]*.py"))
    names = [path.stem.removeprefix(prefix) for path in paths]
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"unknown name {unknown.pop()!r}; choose from {', '.join(names)}")
    failed = []
    for name in sys.argv[1:] or names:
        print(f"\n== {name} ==", flush=True)
        if subprocess.run([sys.executable, "-m", f"{package}.{prefix}{name}"], check=False).returncode:
            failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
