import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sopor.live.lsl import Arrivals, gaps_before

_ONLY_LOOPBACK = "import socket; assert [name for _, name in socket.if_nameindex()] == ['lo']"


@pytest.fixture
def isolated_python():
    """The command for a Python in a network namespace that has nothing but loopback."""
    for flags in ("-n", "-rn") if shutil.which("unshare") else ():
        command = ["unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", sys.executable]
        if subprocess.run([*command, "-c", _ONLY_LOOPBACK], capture_output=True).returncode == 0:
            return command
    return pytest.skip("LSL broadcasts, and a network namespace with only loopback can't be made here")


@pytest.mark.skipif(not importlib.util.find_spec("pylsl"), reason="the lsl extra is not installed")
def test_real_streams(isolated_python, tmp_path):
    command = [*isolated_python, "-m", "tests.live.lsl_scenario", tmp_path]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stderr[-3000:]


@pytest.mark.parametrize(
    ("stamps", "silence_s", "gaps"),
    [
        ([10.1, 10.4, 10.3], 0.1, [0, 0, 0]),  # jitter
        ([10.1, 12.2, 12.3], 0.1, [0, 2, 0]),  # dropped by the sender
        ([10.1, 10.2, 10.3], 30, [0, 0, 0]),  # only late
        ([40.1, 40.2, 40.3], 30, [30, 0, 0]),
        ([0.0, 0.1, 0.2], 30, [30, 0, 0]),  # the sender's clock began anew
        ([1e9, 1e9 + 0.1, np.nan], 0.1, [0, 0, 0]),
    ],
)
def test_gaps_follow_credible_time_stamps(stamps, silence_s, gaps):
    np.testing.assert_allclose(gaps_before(np.array(stamps), 10.0, silence_s, 10), gaps)


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert cli("monitor", "lsl:EEG", "--no-browser").refused("pylsl", ".[lsl]")


def test_a_missing_library_gets_one_line(cli, monkeypatch, tmp_path):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found.\\nMore')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pylsl", raising=False)
    assert cli("monitor", "lsl:EEG", "--no-browser").refused("liblsl", "pip install")


@pytest.mark.parametrize("pulled", [7, 100])
def test_bursts_of_a_second_are_no_gaps_and_a_lost_one_is(pulled):
    arrivals, pieces = Arrivals(100, 1), []
    for second in (1, 2, 3, 6, 7, 8):
        for first in range(0, 100, pulled):
            numbers = np.arange(first, min(first + pulled, 100))
            arrivals.add((100 * second + numbers)[:, None], second + numbers * 1e-5, second)
            pieces += arrivals.release(second)
    assert [(gap_s, values[0, 0]) for gap_s, values in pieces if gap_s] == [(pytest.approx(2, abs=0.01), 600)]
    assert sum(len(values) for _, values in pieces) == 600
