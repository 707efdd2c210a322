"""The verdict on each second of scalp EEG: "ok", or why it can't be used.

Some faults show in the second itself. The others depend on what came before, which is the state of the lead.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from sopor._jit import kernel
from sopor._types import Bools
from sopor.preprocessing.conditioning import Conditioned
from sopor.preprocessing.second_facts import SecondFacts


class Quality(IntEnum):
    OK = 0
    GAP = 1
    FLAT = 2
    CLIPPED = 3
    CAUTERY = 4
    MOVEMENT = 5
    MAINS = 6
    TONE = 7
    FILTERED = 8
    NOISE = 9
    UNPLUGGED = 10
    EXCLUDED = 11


class Lead(IntEnum):
    ON = 0
    """It carries EEG, which may be suppressed."""
    JOLTED = 1
    """An artifact has passed and no EEG has followed: silence now is the amplifier recovering."""
    SPARKING = 2
    """Cautery has set in from calm EEG: fast activity now is its weaker interference."""
    SILENCED = 3
    """The EEG was cut off at once, as by a monitor's ground check. Suppression sets in by degrees."""
    UNPLUGGED = 4
    """It gives the amplifier's white noise. Suppression keeps its slow activity."""


NAMES = np.array([quality.name.lower() for quality in Quality], dtype=object)
"""What the trend calls each `Quality`."""
OK: str = NAMES[Quality.OK]
CAUSES: tuple[str, ...] = tuple(NAMES[1:])

_GAP_SHARE, _RAIL_SHARE = 0.05, 0.08
_FLAT_RUN_S = 0.5  # real suppression on a converter with 0.8 µV steps repeats a value for up to 0.33 s
_DEAD_UV = 0.1  # below the noise of any amplifier with electrodes on it
_QUIET_UV = 2.5
_JOLT_UV = 60.0  # from one sample to the next, at 128 Hz
_MOVEMENT_UV, _MOVEMENT_FACTOR, _ALWAYS_MOVEMENT_UV = 300.0, 4.0, 1500.0
_CAUTERY_UV, _CAUTERY_STEP_UV = 12.0, 70.0  # muscle activity of the awake mostly stays below
_AWAKE_TOP_SHARE = 0.17  # 30-47 Hz against 2-30 Hz; under anesthesia it is near 0.1

_SETTLING_S = 2
_GROUND_CHECK_S, _GROUND_CHECK_UV = 13, 0.4
_COLLAPSE, _AWAKE_COLLAPSE = (0.6, 0.12), (1.0, 0.2)  # below this amplitude, and this share of the usual
_SPARK_ONSET, _SPARK_FACTOR, _SPARKS_LINGER_S = 6.0, 2.5, 25  # factors of the usual power at 30-47 Hz
_MUSCLE_KURTOSIS, _MUSCLE_S = 4.5, 5
# White noise has a tilt near 1, and suppression one of 2 or more in 95% of its seconds.
_WHITE_TILT, _WHITE_EVIDENCE, _LOUDEST_WHITE_UV, _FAINTEST_UV = 1.7, 1.2, 1.3, 0.11

_MEMORY = np.dtype(
    [
        ("lead", np.int64),
        ("lead_s", np.int64),  # since the state began, or since what caused it last happened
        ("faulty_s", np.int64),  # since the lead was last on; a dropout counts as one
        ("clear_s", np.int64),  # usable seconds in a row
        ("muscle_s", np.int64),  # seconds in a row of fast activity without sparks
        ("whiteness", np.float64),  # the evidence for an open input, summed over seconds
        ("quiet_share", np.float64),  # of the last half minute
        *((f"usual_{fact}", np.float64) for fact in ("span", "eeg", "top", "hum")),  # of active EEG
    ]
)


class Verdicts(NamedTuple):
    quality: np.ndarray
    """A `Quality` a second."""
    settled: Bools
    """Usable, and not just after an artifact, when a recovering amplifier is as quiet as suppression."""


class QualityCheck:
    def __init__(self, sfreq: float) -> None:
        self._facts = SecondFacts(sfreq)
        self._memory = np.zeros(1, dtype=_MEMORY)
        self._memory["clear_s"] = _SETTLING_S

    def push(self, block: Conditioned) -> Verdicts:
        return Verdicts(*_judge(self._facts.push(block), self._memory))


@kernel()
def _judge(facts: np.ndarray, memories: np.ndarray) -> tuple[np.ndarray, Bools]:
    memory = memories[0]
    quality, settled = np.empty(facts.size, dtype=np.int64), np.empty(facts.size, dtype=np.bool_)
    for k in range(facts.size):
        second = facts[k]
        fault = _fault(second, memory)
        lead = _next_state(second, fault, memory)
        verdict = _verdict(second, fault, lead, memory)
        _remember(second, fault, lead, verdict, memory)
        quality[k], settled[k] = verdict.value, memory.clear_s > _SETTLING_S
    return quality, settled


@kernel()
def _fault(second: Any, memory: Any) -> Quality:
    """What is wrong with a second, whatever the state."""
    if second.missing > _GAP_SHARE:
        return Quality.GAP
    # A loose electrode gives hum and little else. So does suppression, but with no more hum than before.
    quiet = second.eeg < _QUIET_UV
    if second.hum > (max(10 * second.eeg, 3 * memory.usual_hum, 5.0) if quiet else 100 * second.eeg):
        return Quality.MAINS
    if second.top > max(_CAUTERY_UV, 0.3 * second.eeg) or second.step > max(_CAUTERY_STEP_UV, second.eeg):
        return Quality.CAUTERY
    if second.on_rail > _RAIL_SHARE:
        return Quality.CLIPPED
    if second.run_s >= _FLAT_RUN_S or second.eeg < _DEAD_UV:
        return Quality.FLAT
    unusual = memory.usual_span > 0 and second.span > max(_MOVEMENT_UV, _MOVEMENT_FACTOR * memory.usual_span)
    if unusual or second.span > _ALWAYS_MOVEMENT_UV or second.jump > max(_JOLT_UV, 4 * second.eeg):
        return Quality.MOVEMENT
    return Quality.TONE if second.tonal > 0.999 and not quiet else Quality.OK


@kernel()
def _next_state(second: Any, fault: Quality, memory: Any) -> Lead:
    lead, was_awake = memory.lead, memory.usual_top > _AWAKE_TOP_SHARE * memory.usual_eeg
    memory.lead_s += 1
    if fault != Quality.OK and fault != Quality.FLAT:
        cautery = fault == Quality.CAUTERY
        sets_in = cautery and not was_awake and second.top > _SPARK_ONSET * memory.usual_top > 0
        sparking = sets_in or (lead == Lead.SPARKING and memory.lead_s <= _SPARKS_LINGER_S)
        if cautery or not sparking:
            memory.lead_s = 0
        memory.muscle_s = 0
        return Lead.SPARKING if sparking else Lead.JOLTED

    white = _is_white(second, was_awake, memory)
    if white or fault == Quality.FLAT or _is_cut_off(second, was_awake, memory):
        # One jolt at most comes before a ground check. Pulling a sensor off takes longer.
        if lead == Lead.SILENCED:
            tested = memory.lead_s < _GROUND_CHECK_S
        else:
            sudden = lead != Lead.ON or not white or memory.whiteness == 2 * _WHITE_EVIDENCE
            tested = sudden and lead != Lead.UNPLUGGED and memory.usual_eeg > 0 and memory.faulty_s <= 2
            memory.lead_s = 0 if tested else memory.lead_s
        if white and not tested:
            return Lead.UNPLUGGED
        if tested or was_awake or lead != Lead.SILENCED:  # no one passes from awake to suppression at once
            return Lead.SILENCED

    if lead == Lead.SPARKING and memory.lead_s <= _SPARKS_LINGER_S:
        steady = second.top > _SPARK_FACTOR * memory.usual_top and second.top_kurtosis < _MUSCLE_KURTOSIS
        memory.muscle_s = memory.muscle_s + 1 if steady else 0
        return Lead.SPARKING if memory.muscle_s < _MUSCLE_S else Lead.ON
    # In the first second after a jolt the filters still ring.
    if (
        lead == Lead.JOLTED
        and memory.lead_s < _GROUND_CHECK_S
        and (memory.lead_s <= 1 or second.eeg < _QUIET_UV)
    ):
        return Lead.JOLTED
    return Lead.ON


@kernel()
def _is_white(second: Any, was_awake: bool, memory: Any) -> bool:
    """A sequential test. The faintest noise decides it in one second and louder noise in three, or in
    twelve where it could be a lull in anesthetized EEG.
    """
    if second.slow < _FAINTEST_UV * second.tilt and second.tilt < 1.3 * _WHITE_TILT:
        memory.whiteness = 2 * _WHITE_EVIDENCE
    elif second.eeg > _LOUDEST_WHITE_UV * (1.3 if memory.lead == Lead.UNPLUGGED else 1.0):
        memory.whiteness = 0.0
    else:
        could_be_lull = memory.lead == Lead.ON and memory.usual_eeg > 0 and not was_awake
        evidence = min(np.log(_WHITE_TILT / max(second.tilt, 1e-9)), 0.1 if could_be_lull else 0.6)
        memory.whiteness = min(max(memory.whiteness + evidence, 0.0), 2 * _WHITE_EVIDENCE)
    return memory.whiteness > _WHITE_EVIDENCE


@kernel()
def _is_cut_off(second: Any, was_awake: bool, memory: Any) -> bool:
    """Next to nothing, straight after continuous EEG or an artifact."""
    most_uv, share = _AWAKE_COLLAPSE if was_awake else _COLLAPSE
    tested_uv = max(min(_QUIET_UV, 0.4 * memory.usual_eeg), _GROUND_CHECK_UV)
    if memory.lead == Lead.SILENCED and memory.lead_s < _GROUND_CHECK_S:
        return second.eeg < tested_uv
    if memory.lead == Lead.JOLTED or (memory.lead == Lead.SPARKING and memory.clear_s <= 1):
        return memory.quiet_share < 0.2 and second.eeg < tested_uv
    return memory.quiet_share < 0.05 and second.eeg < min(most_uv, share * memory.usual_eeg)


@kernel()
def _verdict(second: Any, fault: Quality, lead: Lead, memory: Any) -> Quality:
    if fault != Quality.OK:
        return fault
    if lead == Lead.UNPLUGGED:
        return Quality.UNPLUGGED
    if lead == Lead.SILENCED:
        return Quality.FLAT
    if lead == Lead.SPARKING and second.top > _SPARK_FACTOR * memory.usual_top:
        return Quality.CAUTERY
    return Quality.OK


@kernel()
def _remember(second: Any, fault: Quality, lead: Lead, verdict: Quality, memory: Any) -> None:
    was_lull = memory.lead == Lead.SILENCED and not memory.faulty_s and memory.lead_s < _GROUND_CHECK_S / 2
    if was_lull and lead == Lead.ON:  # too short for a ground check, so more lulls are to be expected
        memory.quiet_share += memory.lead_s / 30
    memory.lead = lead.value
    memory.clear_s = memory.clear_s + 1 if verdict == Quality.OK else 0
    if fault != Quality.OK:
        memory.faulty_s = 1 if fault == Quality.FLAT else memory.faulty_s + 1
    elif lead == Lead.ON:
        memory.faulty_s = 0
    if verdict == Quality.MOVEMENT:
        memory.usual_span *= 1.01  # so that a lasting change of amplitude is accepted in the end
    if verdict != Quality.OK:
        return
    memory.quiet_share += ((second.eeg < _QUIET_UV) - memory.quiet_share) / 30
    if second.eeg >= _QUIET_UV:
        memory.usual_span += (second.span - memory.usual_span) * (0.03 if memory.usual_span else 1.0)
        memory.usual_eeg += 0.1 * (second.eeg - memory.usual_eeg)
        memory.usual_hum += 0.1 * (second.hum - memory.usual_hum)
        if lead != Lead.SPARKING or second.top < memory.usual_top:  # weak sparks must not become the usual
            memory.usual_top += 0.1 * (second.top - memory.usual_top)
