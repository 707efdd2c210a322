"""sopor installed into clean environments outside the checkout: bare, and with the lowest versions."""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.live.support import PATIENCE_S, SFREQ, MonitorProcess, eeg

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(params=["wheel", "git"])
def installed(request):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source = f"git+{ROOT.as_uri()}"
        if request.param == "wheel":
            run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
            (source,) = folder.glob("*.whl")
        venv.create(folder / "env", with_pip=True)
        run(folder / "env/bin/python", "-m", "pip", "install", source)
        yield folder
        run("chmod", "-R", "u+w", folder)


def without_privileges():
    """A prefix under which file modes bind root too."""
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] if os.geteuid() == 0 else []


def test_demo_and_analyze_work_also_when_nothing_but_the_output_is_writable(installed):
    sopor, work, home = installed / "env/bin/sopor", installed / "work", installed / "home"
    work.mkdir()
    home.mkdir()
    bare = {"cwd": work, "env": {"PATH": os.defpath, "HOME": str(home)}}

    run("chmod", "-R", "a-w", installed / "env", home)
    assert "NUMBA_CACHE_DIR" in run(*without_privileges(), sopor, "demo", **bare).stderr

    home.chmod(0o755)
    analyze = (*without_privileges(), sopor, "analyze", "sopor-demo/simulated.edf", "--out", "out")
    assert "later runs skip this" in run(*analyze, **bare).stderr
    assert run(*analyze, **bare).stderr == ""
    assert (work / "out/report.html").stat().st_size > 1_000_000

    run(sopor, "simulate", "--out", "loop", "--plant", "fast", **bare)
    refusal = subprocess.run([*analyze, "--parquet"], capture_output=True, text=True, **bare)
    assert refusal.returncode == 2
    assert '".[parquet]"' in refusal.stderr


@pytest.fixture
def lowest():
    """A Python that has exactly the lowest version that each dependency, and pylsl, is declared with."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["lsl"]]
    assert all(">=" in each for each in declared)
    with tempfile.TemporaryDirectory() as scratch:
        python = Path(scratch, "bin/python")
        venv.create(scratch)
        pins = [each.replace(">=", "==") for each in declared]
        run(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", ROOT, *pins)
        yield python


def test_the_lowest_versions_run_the_demo_the_readers_and_the_live_page(lowest, browser, tmp_path):
    sopor = (lowest, "-m", "sopor")
    run(*sopor, "demo", cwd=tmp_path)
    run(*sopor, "analyze", "sopor-demo/simulated.edf", "--out", "out", cwd=tmp_path)
    assert (tmp_path / "out/report.html").stat().st_size > 1_000_000
    # Loading liblsl opens no stream.
    script = """
import h5py, numpy, pylsl, sopor
recording = sopor.read("sopor-demo/simulated.edf")
sopor.io.write_edf("a.bdf", recording)
samples = recording.data[0, :2560]
with h5py.File("a.mat", "w") as file:
    file["eeg"], file["fs"] = samples, [128]
stamps = numpy.datetime64("2024-03-05T09:30") + (numpy.arange(2560) // 8 * 62_500).astype("m8[us]")
numpy.savetxt("a.csv", numpy.c_[stamps.astype(str), samples], "%s", ",", header="time,EEG")
for name in ("a.bdf", "a.mat", "a.csv"):
    assert numpy.allclose(sopor.read(name).data[0, :2560], samples, atol=0.01), name
"""
    run(lowest, "-c", script, cwd=tmp_path)

    command = [*sopor, "monitor", "-", "--sfreq", str(SFREQ), "--port", "0", "--no-browser", "--out", "live"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, cwd=tmp_path, **pipes) as process, browser.new_page() as page:
        try:
            monitor = MonitorProcess(process)
            page.goto(monitor.url)
            monitor.send(eeg(30))
            expect(page.locator("#clock")).to_have_text("0:00:30", timeout=1000 * PATIENCE_S)
            expect(page.locator("#trends svg").first).to_be_visible(timeout=1000 * PATIENCE_S)
            status, _, errors = monitor.interrupt()
        finally:
            process.kill()
    assert status == 0, errors
