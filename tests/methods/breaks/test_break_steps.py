import numpy as np
import pytest
from scipy import fft

from geostationarity.core.parallel import SERIAL
from geostationarity.methods.breaks import smooth
from geostationarity.methods.breaks.lines import trace

SHAPE = (64, 64)
Y, X = np.indices(SHAPE) - 31.5
WAVES = np.sin(X / 7) * np.cos(Y / 9)


def rough(generator):
    frequency = np.hypot(*np.meshgrid(fft.fftfreq(128), fft.fftfreq(128)))
    waves = fft.fft2(generator.normal(size=(128, 128))) * (frequency**2 + 1e-4) ** -0.75
    field = fft.ifft2(waves).real[:64, :64]
    return field / field.std()


@pytest.fixture(scope="module")
def critical():
    scanned = smooth.scan(np.random.default_rng(0).normal(size=SHAPE))
    return np.quantile(smooth.null_distribution(scanned, 199, 0, SERIAL), 0.95)


CONTINUOUS = {
    "waves": lambda g: 20 * WAVES + g.normal(size=SHAPE),
    "heavy tails": lambda g: g.standard_t(2, SHAPE),
    "rough": rough,
    "skewed": lambda g: np.exp(rough(g)),
    "varying variance": lambda g: g.normal(size=SHAPE) * np.where(X > 5, 4, 1),
}


@pytest.mark.parametrize("field", CONTINUOUS.values(), ids=CONTINUOUS)
def test_continuous_fields_are_seldom_called_broken(field, critical):
    generator = np.random.default_rng(1)
    assert sum(smooth.scan(field(generator)).statistic > critical for _ in range(20)) <= 3


@pytest.mark.parametrize(
    "surface",
    [X + 2 * Y, np.exp(-(X**2 + Y**2) / 100), np.abs(X), np.round(8 * WAVES)],
    ids=["plane", "hill", "valley", "rounded waves"],
)
def test_a_surface_without_noise_or_steps_has_no_break(surface, critical):
    assert smooth.scan(surface).statistic < critical


@pytest.mark.parametrize(("noise", "missing"), [(0, 0), (1, 0), (1, 0.3)])
def test_a_circle_on_a_slope_is_traced_once_with_its_step(noise, missing, critical):
    generator = np.random.default_rng(2)
    values = 6.0 * (np.hypot(X, Y) < 20) + 0.5 * X + noise * generator.normal(size=SHAPE)
    values[generator.random(SHAPE) < missing] = np.nan
    (line,) = trace(smooth.scan(values), values, critical)
    assert np.abs(np.linalg.norm(line.path - 31.5, axis=1) - 20).mean() < 0.6
    assert len(line.path) > 0.9 * 2 * np.pi * 20
    assert line.step == pytest.approx(6, rel=0.12)


def test_a_line_stops_at_a_wide_gap(critical):
    values = 5.0 * (X > 0) + np.random.default_rng(3).normal(size=SHAPE)
    values[26:38] = np.nan
    lines = trace(smooth.scan(values), values, critical)
    assert len(lines) == 2
    assert np.abs(np.vstack([line.path for line in lines])[:, 0] - 31.5).min() > 3


def test_wild_values_do_not_hide_a_step(critical):
    values = 4.0 * (X > 0) + np.random.default_rng(4).normal(size=SHAPE)
    values[::20, ::20] = 1e9
    assert smooth.scan(values).statistic > critical


def test_maxima_are_extrapolated_far_past_the_simulated_tiles():
    generator = np.random.default_rng(5)
    tiles = generator.rayleigh(size=(2000, 100)).max(axis=1)
    exact = np.sqrt(-2 * np.log(1 - 0.95 ** (1 / (100 * 500))))
    found = np.quantile(smooth._maxima_of_many(tiles, 500, generator), 0.95)
    assert found == pytest.approx(exact, rel=0.04)


def test_tiles_stand_for_the_whole_grid(monkeypatch):
    scanned = smooth.scan(np.random.default_rng(5).normal(size=(96, 96)))
    whole = smooth.null_distribution(scanned, 79, 0, SERIAL)
    monkeypatch.setattr(smooth, "TILE_CELLS", 2500)
    tiled = smooth.null_distribution(scanned, 199, 0, SERIAL)
    assert np.median(tiled) == pytest.approx(np.median(whole), abs=0.15)
