import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.errors import InputError
from sopor.io.timeline import find_timeline


def timeline(times, sfreq=None, in_seconds=True):
    return find_timeline(np.asarray(times, dtype=float), name="a.csv", sfreq=sfreq, in_seconds=in_seconds)


def sample_numbers(found):
    lengths = np.diff(found.edges)
    return np.arange(lengths.sum()) + np.repeat(found.places - found.edges[:-1], lengths)


@given(
    st.sampled_from([63.017, 100, 125, 128, 178.15, 256, 1000, 1024]),
    st.sampled_from([0, -300, 1.7e9]),
    st.lists(st.tuples(st.integers(0, 19_000), st.integers(1, 900)), max_size=6),
)
def test_planted_rate_and_gaps_come_back(sfreq, first, gaps):
    kept = np.ones(20_000, dtype=bool)
    for start, length in gaps:
        kept[start + 1 : start + 1 + length] = False
    found = timeline((first + np.flatnonzero(kept) / sfreq).round(5))
    assert found.sfreq == pytest.approx(sfreq, rel=1e-6)
    np.testing.assert_array_equal(sample_numbers(found), np.flatnonzero(kept))


@pytest.mark.parametrize(("sfreq", "decimals"), [(128, 3), (128, 2), (256, 3), (750, 3), (1024, 3), (128, 0)])
def test_rounded_times_make_no_gaps(sfreq, decimals):
    found = timeline((np.arange(30 * sfreq) / sfreq).round(decimals))
    assert (found.sfreq, len(found.places)) == (sfreq, 1)


def test_a_clock_of_whole_seconds_gives_the_rate_and_a_gap():
    kept = np.r_[0:470, 845:1300]
    found = timeline((kept + 30) // 125)
    assert found.sfreq == 125
    np.testing.assert_array_equal(sample_numbers(found), kept)


def test_jitter_is_not_loss_and_loss_is_not_jitter():
    rng = np.random.default_rng(0)
    jittered = timeline(np.sort(np.arange(9000) / 250 + rng.uniform(0, 0.006, 9000)))
    assert (jittered.sfreq, len(jittered.places)) == (250, 1)
    kept = np.flatnonzero(np.r_[True, rng.random(9000) > 0.1])
    lossy = timeline(kept / 250)
    assert lossy.sfreq == 250
    np.testing.assert_array_equal(sample_numbers(lossy), kept)


def test_bare_numbers_may_be_milliseconds_or_sample_numbers():
    found = timeline(np.arange(500) * 8, in_seconds=False)
    assert found.sfreq == 125
    assert "milliseconds" in found.notes[0]
    assert timeline(np.arange(500), sfreq=128, in_seconds=False).sfreq == 128
    with pytest.raises(InputError, match="--sfreq"):
        timeline(np.arange(500), in_seconds=False)


@pytest.mark.parametrize(
    ("later", "words"),
    [
        (1e8 + np.arange(999) / 100, "years.*jump"),
        (np.arange(999) / 100, "don't rise at sample 1,001"),
        (10 + np.arange(999) / 80, "steady rate"),
    ],
)
def test_impossible_times_are_refused(later, words):
    with pytest.raises(InputError, match=words):
        timeline(np.r_[np.arange(1000) / 100, later])


def arrivals(sfreq, packet, style, *, lost=(), seed=0):
    """A minute's stamps of packets that come some 5 ms late, and the numbers of their samples."""
    ends = np.arange(packet, 60 * sfreq + 1, packet)
    came = np.maximum.accumulate(ends / sfreq + np.random.default_rng(seed).exponential(0.005, len(ends)))
    kept = np.ones(len(ends), dtype=bool)
    for start_s, stop_s in lost:
        kept &= (ends <= start_s * sfreq) | (ends > stop_s * sfreq)
    within = {"burst": 2e-5, "same": 0, "dated back": 1 / sfreq}[style] * np.arange(packet)
    return (came[kept, None] + within).ravel().round(3), (ends[kept, None] + np.arange(-packet, 0)).ravel()


@pytest.mark.parametrize("style", ["burst", "same", "dated back"])
@pytest.mark.parametrize(("sfreq", "packet"), [(250, 2), (256, 12), (1000, 32), (128, 128)])
@pytest.mark.parametrize("lost", [(), ((10, 12), (31, 32), (40, 47))])
def test_times_of_arrival_give_the_long_run_rate_and_only_real_gaps(sfreq, packet, style, lost):
    stamps, numbers = arrivals(sfreq, packet, style, lost=lost)
    found = timeline(stamps)
    # A packet that is late just before a gap never makes it up, and looks like a few lost samples.
    assert (found.sfreq, np.sum(np.diff(sample_numbers(found)) > 0.03 * sfreq)) == (sfreq, len(lost))
    np.testing.assert_allclose(sample_numbers(found) / sfreq, numbers / sfreq, atol=0.02)


def test_a_stall_that_is_made_up_is_no_gap_and_neither_is_an_early_packet():
    stamps, _ = arrivals(256, 12, "burst")
    stalled = np.where((stamps > 20) & (stamps < 28), 28, stamps)
    early = np.arange(9000) / 256 - 0.014 * (np.arange(9000) // 12 == 300)
    for found in map(timeline, (stalled, early)):
        assert (found.sfreq, len(found.places)) == (256, 1)


def test_stretches_that_were_recorded_with_pauses_are_no_packets():
    kept = np.flatnonzero(np.arange(30_000) // 250 % 3 == 0)
    found = timeline(kept / 250)
    assert found.sfreq == 250
    np.testing.assert_array_equal(sample_numbers(found), kept)


@pytest.mark.parametrize("share", [0.01, 0.03, 0.1])
def test_single_packets_that_are_often_lost_are_gaps_and_leave_the_rate(share):
    rng = np.random.default_rng(0)
    packets = np.flatnonzero(np.r_[True, rng.random(2000) > share])
    found = timeline(np.repeat(packets * 12 / 256 + rng.exponential(0.002, len(packets)), 12).round(3))
    assert found.sfreq == pytest.approx(256, rel=2e-3)
    np.testing.assert_allclose(sample_numbers(found)[::12] / found.sfreq, packets * 12 / 256, atol=0.25)


@pytest.mark.parametrize("repeated", [25, 75, 250])
def test_a_lasting_step_back_is_said_and_leaves_the_rate(repeated):
    found = timeline(np.r_[0:3000, 3000 - repeated : 6000] / 250)
    assert (found.sfreq, len(found.places)) == (250, 1)
    assert "step back" in found.notes[0]
