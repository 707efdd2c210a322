"""What a file says about its patient reaches no output, and the text that does stays text."""

import datetime

import edfio

from tests.io.files import eeg, save_edf


def test_through_analyze(cli, tmp_path):
    script = "</script><script>alert(1)</script>"
    path = save_edf(
        tmp_path / "<img src=x>.edf",
        {"<u>Fp1</u>": eeg(40 * 128)},
        128,
        patient=edfio.Patient(code="MRN4711", name="Secret_Name", birthdate=datetime.date(1961, 2, 3)),
        recording=edfio.Recording(
            startdate=datetime.date(2019, 7, 23), hospital_administration_code="Ward_Q"
        ),
        annotations=[edfio.EdfAnnotation(5, 10, script)],
    )
    run = cli("analyze", path, "--out", tmp_path / "out")
    assert run.status == 0
    outputs = {file.name: file.read_bytes().decode(errors="replace") for file in (tmp_path / "out").iterdir()}
    everything = run.out + run.err + "".join(outputs.values())
    assert [
        w for w in ("MRN4711", "Secret_Name", "FEB-1961", "Ward_Q", "2019-07-23") if w in everything
    ] == []
    assert "alert(1)" in outputs["report.html"]
    assert [w for w in (script, "<img src=x>", "<u>Fp1") if w in outputs["report.html"]] == []
