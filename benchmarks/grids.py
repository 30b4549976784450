"""Trends, noises and masks on a grid, for the benchmarks of break lines."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import fft, signal

from geostationarity.core.arrays import Bools, Floats

Shape = tuple[int, int]
Field = Callable[[np.random.Generator, Shape], Floats]

_BURN_IN = 60


def coordinates(shape: Shape) -> tuple[Floats, Floats]:
    """x and y of the cells' centres in the unit square."""
    rows, columns = np.indices(shape) + 0.5
    return columns / shape[1], rows / shape[0]


def independent(generator: np.random.Generator, shape: Shape) -> Floats:
    return generator.standard_normal(shape)


def student(generator: np.random.Generator, shape: Shape, degrees: float) -> Floats:
    return generator.standard_t(degrees, shape)


def autoregressive(
    generator: np.random.Generator, shape: Shape, a: tuple[float, float, float] = (0.3, 0.2, 0.3)
) -> Floats:
    """The paper's eq. 5.1."""
    noise = generator.standard_normal((shape[0] + _BURN_IN, shape[1] + _BURN_IN))
    for row in range(1, len(noise)):
        drive = noise[row] + signal.lfilter([a[0], a[2]], [1], noise[row - 1])
        noise[row] = signal.lfilter([1], [1, -a[1]], drive)
    return noise[_BURN_IN:, _BURN_IN:]


def exponential(
    generator: np.random.Generator, shape: Shape, reach: float, ratio: float = 1, nugget: float = 0
) -> Floats:
    """Variance 1 plus ``nugget``. ``reach`` is the range in cells along the diagonal."""
    torus, amplitude = _embedding(shape, reach, ratio)
    field = fft.irfft2(fft.rfft2(generator.standard_normal(torus)) * amplitude, torus)
    return field[: shape[0], : shape[1]] + np.sqrt(nugget) * generator.standard_normal(shape)


@cache
def _embedding(shape: Shape, reach: float, ratio: float) -> tuple[list[int], Floats]:
    torus = [fft.next_fast_len(int(side + 8 * reach)) for side in shape]
    down, right = np.meshgrid(*(fft.fftfreq(side, 1 / side) for side in torus), indexing="ij")
    distance = np.hypot(down + right, ratio * (down - right)) / np.sqrt(2)
    return torus, np.sqrt(np.maximum(fft.rfft2(np.exp(-distance / reach)).real, 0))


def waves(shape: Shape) -> Floats:
    x, y = coordinates(shape)
    return np.sin(4 * np.pi * x) * np.cos(3 * np.pi * y)


def hill(shape: Shape) -> Floats:
    x, y = coordinates(shape)
    return np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.02)


def square(shape: Shape) -> Floats:
    x, y = coordinates(shape)
    return 1.0 * (np.maximum(abs(x - 0.5), abs(y - 0.5)) < 1 / 6)


def diamond(shape: Shape) -> Floats:
    x, y = coordinates(shape)
    return 1.0 * (abs(x - 0.5) + abs(y - 0.5) < 0.25)


def circles(shape: Shape) -> Floats:
    x, y = coordinates(shape)
    return 1.0 * np.digitize(np.hypot(x - 0.5, y - 0.5), [0.2, 0.4])


def parabolas(shape: Shape) -> Floats:
    x, y = coordinates(shape)
    return 1.0 * (abs(y - 0.5) > 2 * (x - 0.5) ** 2)


def discs(shape: Shape) -> Floats:
    x, y = coordinates(shape)
    return 1.0 * (np.hypot(x % 0.2 - 0.1, y % 0.2 - 0.1) < 0.05)


def mask(kind: str, generator: np.random.Generator, shape: Shape) -> Bools:
    """The valid cells: all, or 70% of them with the rest ``scattered`` or in ``clouds``."""
    if kind == "none":
        return np.ones(shape, bool)
    noise = generator.standard_normal(shape)
    if kind == "clouds":
        frequencies = np.add.outer(fft.fftfreq(shape[0]) ** 2, fft.fftfreq(shape[1]) ** 2)
        noise = fft.ifft2(fft.fft2(noise) * np.exp(-frequencies * min(shape) ** 2 / 25)).real
    return noise > np.quantile(noise, 0.3)
