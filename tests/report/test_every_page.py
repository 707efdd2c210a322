"""Each kind of report, as its command writes it, draws in Chromium without asking for anything."""

import pandas as pd
import pytest

from tests.report.support import opened

COMMANDS = {
    "case": ["analyze {files}/case.edf --reference {files}/bis.csv --measures higuchi"],
    "cohort": ["batch {files}/cohort.csv --jobs 1"],
    "comparison": ["batch {tmp}/groups.csv --no-report --jobs 1", "compare {tmp}/0 --by group"],
    "index": ["evaluate {files}/cohort.csv"],
    "classifiers": ["evaluate {files}/light-deep.csv --method lz-threshold --folds 2"],
    "modes": ["modes {files}/array.edf"],
    "simulation": ["simulate patient"],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", COMMANDS)
def test_it_asks_for_nothing_and_offers_no_upload(kind, browser, cli, simulated_files, tmp_path):
    recordings = [simulated_files / f"s{k}.edf" for k in range(1, 5)]
    groups = {"subject": list("abcd"), "recording": recordings, "group": list("xxyy")}
    pd.DataFrame(groups).to_csv(tmp_path / "groups.csv", index=False)
    for number, command in enumerate(COMMANDS[kind]):
        words = [word.format(files=simulated_files, tmp=tmp_path) for word in command.split()]
        run = cli(*words, "--out", out := tmp_path / str(number))
        assert run.status == 0, run.err
    with opened(browser, out / "report.html") as page:
        policy = page.get_attribute("meta[http-equiv=Content-Security-Policy]", "content")
        buttons = page.locator(".modebar-btn").evaluate_all("all => all.map(each => each.dataset.title)")
    assert policy.startswith("default-src 'none'")
    assert len(set(buttons)) == 6
    assert not any(word in title.lower() for title in buttons for word in ("share", "cloud", "upload"))
