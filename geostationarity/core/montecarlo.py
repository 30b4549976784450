"""Seeds, batches of replicates and the one Monte Carlo p-value."""

from collections.abc import Callable
from enum import IntEnum, unique
from functools import partial
from numbers import Integral

import numpy as np

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.errors import InputError, check_count
from geostationarity.core.limits import MAX_SIMULATIONS, MIN_SIMULATIONS
from geostationarity.core.parallel import Runner

Rng = int | np.random.Generator | None
Replicates = Callable[[np.random.Generator, int], Floats]

# A batch holds about this many simulated values, whatever the number of workers.
_VALUES_PER_BATCH = 2_000_000
_MAX_BATCH = 125


@unique
class Stream(IntEnum):
    """What random numbers are drawn for. Renumbering one would change seeded results."""

    NULL_FIELDS = 0  # the simulated maps behind a p-value
    NULL_LIMIT = 1  # draws from a statistic's limiting distribution
    REGION_STARTS = 2
    FIRMNESS = 3
    FOLDS = 4
    DESIGNS = 5  # `simulate`
    CENTRAL_BORDERS = 6
    COMPLETIONS = 8  # values for the rows that only bound the field
    REALIZATIONS = 9


def seed_from(rng: Rng) -> int:
    """Turn the user's ``rng`` into the integer that all random streams derive from."""
    if isinstance(rng, Integral) and int(rng) >= 0:
        return int(rng)
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**31))
    raise InputError(f"The seed {rng!r} cannot be used. Give a whole number, 0 or more.")


def stream(seed: int, purpose: Stream, *key: int) -> np.random.Generator:
    """A random stream that is independent of ``default_rng(seed)`` and of other keys."""
    return np.random.default_rng(
        np.random.SeedSequence(seed, spawn_key=(0x6E0, int(purpose), *key))
    )


def check_simulations(simulations: object) -> None:
    check_count("simulations", simulations, MIN_SIMULATIONS, MAX_SIMULATIONS)


def simulate_null(
    replicates: Replicates, simulations: int, *, n_values: int, seed: int, runner: Runner
) -> Floats:
    """Stack ``replicates(generator, count)``, one row a replicate, over fixed batches.

    ``n_values`` is the size of one simulated data set, and sets the size of a batch.
    """
    size = int(np.clip(_VALUES_PER_BATCH // n_values, 1, _MAX_BATCH))
    batches = chunks(simulations, size)
    run = partial(_run_batch, replicates, seed)
    return np.concatenate(list(runner.map("Simulating", run, batches)))


def _run_batch(replicates: Replicates, seed: int, batch: slice) -> Floats:
    return replicates(stream(seed, Stream.NULL_FIELDS, batch.start), batch.stop - batch.start)


def pvalue(statistic: float, null_distribution: Floats) -> float:
    """(1 + #{T* ≥ T}) / (M + 1): large statistics count against the null."""
    exceeding = np.count_nonzero(null_distribution >= statistic)
    return float((1 + exceeding) / (len(null_distribution) + 1))
