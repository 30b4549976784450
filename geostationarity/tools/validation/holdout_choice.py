"""Turn the user's ``holdout`` option into folds, and say what was done."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import HOLDOUTS
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.notes import Code
from geostationarity.core.remedies import setting
from geostationarity.core.wording import distance_unit
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.kriging.holdout import MIN_TRAINING, Holdout, Splitter
from geostationarity.sample.columns import find_column
from geostationarity.sample.numbers import distinct_cells
from geostationarity.sample.sample import Sample

# The map is stood for by at least this many places, if so many rounds find them in its area.
_CELLS, _PLACES_PER_ROUND, _MOST_ROUNDS = 2000, 10_000, 50
# Distances that differ by less than this factor give much the same errors.
_ALIKE = 1.5
# A fold that is predicted from less than this share of the points tests another model than the map.
_LEAST_TRAINING = 1 / 3


@dataclass(frozen=True, eq=False)
class HoldoutChoice:
    """``name`` is "random", "spatial" or the column of groups. ``words`` say what was done."""

    holdout: Holdout
    name: str
    map_distance: float
    words: str
    notes: tuple[str, ...]


def choose_holdout(
    sample: Sample, choice: str, folds: int, enough: int, seed: int
) -> HoldoutChoice:
    """About ``enough`` points are scored, if there are more."""
    splitter, gaps, notes = Splitter(sample.xy, folds, enough, seed), _map_gaps(sample), Notes()
    if len(sample.xy) < MIN_POINTS_TO_TEST and choice in HOLDOUTS:
        holdout = replace(splitter, folds=len(sample.xy)).at_random()
    elif choice == "random":
        holdout = splitter.at_random()
    elif choice in HOLDOUTS:
        holdout = splitter.like_the_map(gaps, in_blocks=choice == "spatial")
    else:
        choice = _group_column(sample, choice)
        holdout = _by_groups(splitter, _groups(sample, choice, notes), choice)

    parts = f"in {holdout.folds} folds"
    if choice not in HOLDOUTS:
        name, how = choice, f"by {choice!r}, as {holdout.blocks:,} whole groups {parts}"
    elif holdout.blocks == len(sample.xy):
        name = "random"
        how = "one at a time" if holdout.folds == holdout.blocks else f"at random, {parts}"
    else:
        name, how = "spatial", f"as {holdout.blocks:,} blocks of neighbours {parts}"
    if np.ptp(holdout.weights) > 0:
        how += ", and weighted to match the map's distances from the data"
    words = (
        f"Points were held out {how}. On average they lay {_length(holdout.mean_distance, sample)} "
        f"from the nearest training point, and the map's cells lie "
        f"{_length(gaps.mean(), sample)} from the data."
    )
    notes.add(words)
    if _trains_on_too_few(holdout, by_groups=choice not in HOLDOUTS):
        _note_too_few(holdout, choice, notes)
    else:
        _note_mismatch(holdout.mean_distance / gaps.mean(), choice, notes)
    if len(holdout.scored) < len(sample.xy):
        notes.add(
            f"To save time, only {len(holdout.scored):,} of the {len(sample.xy):,} points were "
            f"scored, from {len(np.unique(holdout.fold[holdout.scored]))} of the {holdout.folds} "
            "folds. The others have no residual."
        )
    return HoldoutChoice(holdout, name, float(gaps.mean()), words, tuple(notes))


def _map_gaps(sample: Sample) -> Floats:
    """The distance to the nearest point, from places spread evenly over the study area."""
    low, high = np.reshape(sample.area.polygon.bounds, (2, 2))
    cells = np.empty((0, 2))
    for done in range(_MOST_ROUNDS):
        places = low + _halton(done * _PLACES_PER_ROUND, _PLACES_PER_ROUND) * (high - low)
        cells = np.concatenate([cells, places[sample.area.contains(places)]])
        if len(cells) >= _CELLS:
            break
    if len(cells) == 0:
        cells = np.array(sample.area.polygon.representative_point().coords)
    return Nearest(sample.xy).query(cells)[0]


def _halton(first: int, count: int) -> Floats:
    """SciPy has this sequence, but in a module whose import would add a tenth to a small job.

    >>> _halton(5, 1).round(3)
    array([[0.625, 0.778]])
    """
    powers = np.array([2.0, 3.0]) ** np.arange((first + count).bit_length())[:, None, None]
    digits = np.arange(first, first + count)[:, None] // powers % [2, 3]
    return (digits / (powers * [2, 3])).sum(axis=0)


def _group_column(sample: Sample, choice: str) -> str:
    try:
        return str(find_column(sample.points, choice, numeric=False))
    except InputError as error:
        raise InputError(
            f"Cannot hold out by {choice!r}. Give 'auto', 'random', 'spatial' or a column of "
            f"groups. {error}"
        ) from None


def _groups(sample: Sample, column: str, notes: Notes) -> Ints:
    """The group of each site, numbered in a way that does not depend on the order of the rows."""
    used = sample.site_of_row >= 0
    cells = sample.points[find_column(sample.points, column, numeric=False)][used]
    codes, labels = distinct_cells(cells)
    if missing := int((codes < 0).sum()):
        notes.warn(f"Held out {counted(missing, 'row')} without a {column!r} as one group.")
    ranks = np.append(np.argsort(np.argsort(labels.astype(str), kind="stable")), len(labels))
    # Where groups cross, the place goes with the first of them.
    group = np.full(len(sample.xy), len(labels))
    np.minimum.at(group, sample.site_of_row[used], ranks[codes])
    return np.unique(group, return_inverse=True)[1]


def _by_groups(splitter: Splitter, group: Ints, column: str) -> Holdout:
    holdout = splitter.by_block(group)
    if holdout.fewest_training < MIN_TRAINING:
        raise InputError(
            f"Held out by {column!r}, one fold has {len(group) - holdout.fewest_training:,} of the "
            f"{len(group):,} points, which leaves too few to predict it from. Give a column with "
            f"more groups, or {setting('holdout', 'auto')}."
        )
    return holdout


def _trains_on_too_few(holdout: Holdout, *, by_groups: bool) -> bool:
    """Blocks may leave a small share on purpose: most points can lie in one tight cluster."""
    count = len(holdout.fold)
    least = max(min(MIN_POINTS_TO_TEST, count // 2), _LEAST_TRAINING * count if by_groups else 0)
    return holdout.fewest_training < least


def _note_too_few(holdout: Holdout, choice: str, notes: Notes) -> None:
    words = (
        f"The map's errors cannot be judged from this check: one fold was predicted from only "
        f"{holdout.fewest_training:,} of the {len(holdout.fold):,} points."
    )
    if choice in HOLDOUTS:
        notes.add(words, Code.MAP_ERRORS)
    else:
        notes.warn(
            f"{words} The groups of {choice!r} differ too much in size: give another column, or "
            f"{setting('holdout', 'auto')}.",
            Code.MAP_ERRORS,
        )


def _note_mismatch(ratio: float, choice: str, notes: Notes) -> None:
    remedy = "" if choice == "auto" else f" For the map's own, give {setting('holdout', 'auto')}."
    if ratio < 1 / _ALIKE:
        notes.add(
            f"The map's errors are probably larger than these held-out ones.{remedy}",
            Code.MAP_ERRORS,
        )
    elif ratio > _ALIKE:
        notes.add(
            f"The map's errors are probably smaller than these held-out ones.{remedy}",
            Code.MAP_ERRORS,
        )


def _length(distance: float, sample: Sample) -> str:
    unit, size = distance_unit(distance, sample.plane.unit)
    return f"{float(f'{distance / size:.3g}'):,g} {unit}"
