import dataclasses

import numpy as np
import pandas as pd
import pytest

from sopor import Annotation
from sopor.measures.spectrogram import Overview
from sopor.report.case.view import CaseView


@pytest.fixture
def view():
    """Ten minutes written down by hand: uncertain from 200 to 260 s, and unplugged from 500 s."""
    time_s = np.arange(1, 601)
    index = np.where(time_s <= 500, 50.0, np.nan)
    unsure = (time_s > 200) & (time_s <= 260)
    trend = pd.DataFrame(
        {
            "time_s": time_s,
            "index": index,
            "index_low": index - np.where(unsure, 30, 8),
            "index_high": index + np.where(unsure, 35, 9),
            "state": pd.Series(np.where(unsure | (time_s > 500), None, "general"), dtype=object),
            "suppression_ratio": 0 * index,
            "quality": np.where(time_s <= 500, "ok", "unplugged"),
            "index_age_s": 0 * index,
            "spectral_edge": index / 4,
            "alpha_power": time_s / 10,
        }
    )
    freqs = np.arange(0.5, 45.1, 0.5)
    view = CaseView(
        trend=trend,
        suppression=pd.DataFrame(columns=["onset_s", "duration_s"], dtype=float),
        annotations=[Annotation(100, 0, "$incision$"), Annotation(400, 0, "closure")],
    )
    levels = {"Fp1": 10.0, "Fp2": -10.0}
    spectrograms = {name: Overview(freqs, 1, np.full((90, 600), db)) for name, db in levels.items()}
    return dataclasses.replace(view, spectrograms=spectrograms)
