import numpy as np
import pytest

from sopor.errors import InputError
from sopor.io.positions import Positions, find_positions
from sopor.study.stages.head import find_head

NAMES = ["Fp1", "Fp2", "T7", "T8", "O1", "O2"]
# The nose points right, and the left ear up.
TURNED = Positions(np.array([[9, 3], [9, -3], [0, 10], [0, -10], [-9, 3], [-9, -3]]) + 100.0)


def test_names_give_the_front_and_the_sides_of_any_layout():
    head = find_head(TURNED, NAMES, facing=None, users_own=True)
    assert head.sided
    np.testing.assert_allclose(head.axes / np.linalg.norm(head.axes, axis=1), [[0, -1], [1, 0]], atol=0.1)
    assert head.forward[:2].min() > 0.6
    assert head.forward[4:].max() < -0.6


def test_two_frontal_channels_lie_at_the_front():
    head = find_head(find_positions(None, NAMES[:2]), NAMES[:2], facing=None, users_own=False)
    assert head.forward.min() > 0.7


def test_a_table_of_other_names_faces_only_where_it_is_told_to():
    numbers = list("012345")
    assert find_head(TURNED, numbers, facing=None, users_own=True) is None
    head = find_head(TURNED, numbers, facing="left", users_own=True)
    assert not head.sided
    assert np.sign(head.forward.round(6)).tolist() == [-1, -1, 0, 0, 1, 1]


def test_on_an_image_up_is_the_top_row():
    pixels = Positions(np.array([[5.0, 1], [5, 9]]), np.zeros((10, 10, 3)))
    assert find_head(pixels, ["a", "b"], facing=None, users_own=False) is None
    assert np.sign(find_head(pixels, ["a", "b"], facing="up", users_own=False).forward).tolist() == [1, -1]


@pytest.mark.parametrize(
    ("positions", "facing", "words"), [(None, "up", "--positions"), (TURNED, "north", "up")]
)
def test_refusals(positions, facing, words):
    with pytest.raises(InputError, match=words):
        find_head(positions, NAMES, facing=facing, users_own=True)
