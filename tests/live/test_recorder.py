import numpy as np
import pandas as pd
import pytest

from sopor.errors import SoporWarning
from sopor.live.recorder import Recorder
from sopor.recording import Annotation, Recording


@pytest.mark.filterwarnings("error")
def test_corrected_marks_replace_the_recorders_own_and_never_the_users(tmp_path):
    recorder = Recorder(tmp_path, Recording(np.zeros(256), 128), {}, ["time_s"])
    recorder.add_event(Annotation(1, 0, "typo"))
    recorder.replace_events([Annotation(1, 0, "first")])
    recorder.add_event(Annotation(2, 0, "second"))
    assert pd.read_csv(tmp_path / "events.csv")["label"].tolist() == ["first", "second"]
    recorder.close()
    recorder.replace_events([])
    (tmp_path / "events.csv").write_text("mine")
    with pytest.warns(SoporWarning, match="moved events.csv"):
        recorder.replace_events([Annotation(3, 0, "late")])
    assert (tmp_path / "moved-aside-1" / "events.csv").read_text() == "mine" and recorder.failure is None
