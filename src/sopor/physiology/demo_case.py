"""The simulated operation of `sopor demo`."""

import numpy as np

from sopor.physiology.virtual_patient import VirtualPatient
from sopor.recording import Annotation, Recording

_MINUTES = (0, 3, 4, 5.5, 8, 15, 18, 21, 24, 28, 35, 38, 41, 43, 45)
_DEPTHS = (0, 0, 0.3, 0.62, 0.52, 0.52, 0.72, 0.9, 0.88, 0.54, 0.48, 0.36, 0.12, 0, 0)
_EVENTS = ((3, "induction"), (11, "incision"), (15, "bolus"), (35, "drug off"), (42.5, "eyes open"))
_STIMULATION_S = (660, 690, 800)
_ARTIFACTS = (
    (95, 2, "movement"),
    (730, 5, "cautery"),
    (760, 8, "cautery"),
    (1790, 75, "dropout"),
    (1980, 6, "cautery"),
    (2580, 3, "movement"),
)


def demo_case(*, sfreq: float = 128, seed: int = 0) -> Recording:
    """45 simulated minutes: awake, induction, surgery, burst suppression and emergence, with artifacts.

    Args:
        sfreq: The sampling rate in hertz.
        seed: Of the EEG's noise.
    """
    patient = VirtualPatient(sfreq, seed)
    seconds = np.arange(_MINUTES[-1] * 60)
    depths = np.interp(seconds / 60, _MINUTES, _DEPTHS)
    stimulation = np.interp(seconds, _STIMULATION_S, (0, 0.45, 0))
    artifacts = {onset + k: kind for onset, duration, kind in _ARTIFACTS for k in range(duration)}
    samples = [
        patient.step(depths[t], stimulation=stimulation[t], artifact=artifacts.get(t))
        for t in seconds.tolist()
    ]
    return Recording(
        np.concatenate(samples),
        sfreq,
        ["Fp1"],
        annotations=[Annotation(minute * 60, 0, label) for minute, label in _EVENTS],
        name="Virtual patient",
        simulated=True,
    )
