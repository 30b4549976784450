import numpy as np
import pytest

from geostationarity.methods.breaks.cleaning import without_plane
from geostationarity.methods.breaks.contrast import Contrast
from geostationarity.methods.breaks.spikes import grain, without_spikes
from geostationarity.methods.breaks.windows import block_length, quadrant_sums

ROWS, COLUMNS = np.indices((40, 48), dtype=float)
WHOLE = np.ones(ROWS.shape, bool)
HOLED = np.random.default_rng(0).random(ROWS.shape) > 0.3


def test_block_length_is_the_papers():
    assert [block_length(side**2) for side in (100, 500)] == [12, 24]


@pytest.mark.parametrize("side", [1, 4, 7])
def test_quadrants_are_the_four_squares_that_meet_at_a_corner(side):
    grid = np.random.default_rng(1).normal(size=(20, 25))
    up, down = slice(9 - side, 9), slice(9, 9 + side)
    left, right = slice(11 - side, 11), slice(11, 11 + side)
    squares = [grid[up, left], grid[up, right], grid[down, right], grid[down, left]]
    found = [sums[9, 11] for sums in quadrant_sums(grid, side)]
    assert found == pytest.approx([square.sum() for square in squares])


def test_residuals_are_those_of_least_squares_on_the_valid_cells():
    grid = np.random.default_rng(2).normal(size=ROWS.shape) + ROWS
    terms = np.column_stack([np.ones(HOLED.sum()), ROWS[HOLED], COLUMNS[HOLED]])
    expected = grid[HOLED] - terms @ np.linalg.lstsq(terms, grid[HOLED], rcond=None)[0]
    assert without_plane(grid[None], HOLED)[0][HOLED] == pytest.approx(expected)


@pytest.mark.parametrize("width", [2, 4, 8])
def test_contrast_cancels_a_plane_even_among_gaps(width):
    steps, _ = Contrast.on(HOLED, width).measure((3 + 2 * ROWS - COLUMNS)[None] * HOLED)
    assert np.abs(steps).max() < 1e-2


@pytest.mark.parametrize("width", [2, 4])
def test_contrast_of_white_noise_has_unit_variance(width):
    contrast = Contrast.on(HOLED, width)
    steps, _ = contrast.measure(np.random.default_rng(3).normal(size=(100, 40, 48)) * HOLED)
    assert np.array(steps)[..., contrast.usable].var() == pytest.approx(1, abs=0.06)


def test_a_pair_of_spikes_is_clipped_and_a_step_is_not():
    step = 1.0 * (COLUMNS + 0.4 * ROWS > 30)
    spiked = step.copy()
    spiked[5, 5:7] = 1000
    assert np.array_equal(without_spikes(spiked[None], WHOLE)[0, 1:-1], step[1:-1])


def test_a_step_has_no_grain_whatever_its_direction_and_the_gaps():
    step = 1.0 * (COLUMNS + 0.4 * ROWS > 30)
    assert not grain(step[None] * HOLED, HOLED).squares.any()
