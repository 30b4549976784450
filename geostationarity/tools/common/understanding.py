"""Say in plain words how the values were understood."""

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import Notes, counted
from geostationarity.core.remedies import setting
from geostationarity.engine.model.model import Model
from geostationarity.engine.observation.transform import FLEXIBLE, Transform
from geostationarity.methods.recording import Recording
from geostationarity.sample.sample import Sample

MISFIT = (
    "Take this with care: even after the best transform, the model describes these values badly. "
    "They may mix several kinds of thing, or jump between a few levels."
)
# Tails count as drawn in when the transform is this much flatter there than in the middle.
_FLATTER = 1.5
_MAX_NAMED = 4
_UNEVEN, _FEWEST_LEVELS = 1.5, 8


def note_recording(sample: Sample, recording: Recording, notes: Notes) -> None:
    """What the values showed of how they were recorded. A bold guess comes as a warning."""
    domain, masses = recording.domain, dict(recording.masses)
    if domain.is_binary:
        low, high = domain.floor, domain.ceiling
        meaning = "the chance of a 1" if (low, high) == (0, 1) else "their mean, weighted by chance"
        notes.add(
            f"The values are only {low:g} or {high:g}, and were taken as a hidden field that is "
            f"below or above a level. 'expected' is {meaning}."
        )
        return
    is_count = recording.coarse and domain.step == 1 and domain.floor >= 0 == domain.origin % 1
    if is_count:
        notes.add("The values are whole numbers with many ties, and were taken as counts.")
    elif recording.coarse:
        kind = f"rounded to steps of {domain.step:.4g}" if domain.step else "ordered classes"
        notes.add(f"The values were taken as {kind}: each stands for an interval.")
    if recording.halved:
        named = _named({level: masses.pop(level) for level in recording.halved})
        notes.warn(
            f"{named} look like half of a detection limit, and were taken as lying below twice "
            f"that. To be sure of it, write them as '<{2 * recording.halved[0]:g}', or mark "
            f"them in a column and name it with {setting('censored')}."
        )
    for level, side in ((domain.low_mass, "lowest"), (domain.high_mass, "highest")):
        if level is not None and level in masses:
            _note_mass(level, masses.pop(level), side, notes)
    if masses and not recording.coarse:
        notes.warn(
            f"{_named(masses)} stand out as piles of equal values, and were taken as measured. If "
            f"such a number is a code, give {setting('nodata', next(iter(masses)))}."
        )
    if sample.limits is None and domain.high_mass is None and np.isfinite(domain.ceiling):
        notes.warn(
            f"The values crowd just below {domain.ceiling:g}, and were taken as shares between 0 "
            f"and {domain.ceiling:g}. If they can be higher, give "
            f"{setting('limits', (0, np.inf))}."
        )
    elif sample.limits is None and domain.low_mass is None and _nears_zero(sample):
        notes.add("None of the values is negative, so no prediction or bound is below 0.")


def on_scale(column: str, transform: str) -> str:
    """Such as "the logarithm of 'zinc'"."""
    return {
        "none": f"{column!r}",
        "log": f"the logarithm of {column!r}",
        "sqrt": f"the square root of {column!r}",
        FLEXIBLE: f"{column!r} after a flexible transform",
    }[transform]


def scatter_with_level(transform: Transform, values: Floats) -> str:
    """What the transform allows for, if the scatter of low and high values differs much."""
    levels = transform.forward(np.unique(np.clip(values, *transform.domain.span)))
    if len(levels) < _FEWEST_LEVELS:
        return ""
    marks = np.quantile(levels, [0.05, 0.3, 0.7, 0.95])
    low, _, high = np.diff(transform.backward(marks)) / np.diff(marks)
    if 1 / _UNEVEN < high / low < _UNEVEN:
        return ""
    more, ratio = ("high", high / low) if high > low else ("low", low / high)
    return (
        f"The scatter {'grows' if high > low else 'shrinks'} with the level, and is about "
        f"{float(f'{ratio:.2g}'):,g} times as wide among {more} values. Allowing for that is "
        "enough."
    )


def transform_note(model: Model, values: Floats) -> str:
    transform = model.transform
    if transform.name == "none":
        return "The values were used as they are: no transform fitted clearly better."
    if transform.name != FLEXIBLE:
        return f"The {transform} transform was chosen, because it fits the values best."
    return (
        f"The values {_shape(transform, values)}, so a flexible transform was fitted to them. "
        "Results are in the data's units."
    )


def _note_mass(level: float, count: int, side: str, notes: Notes) -> None:
    if level == 0 and side == "lowest":
        notes.add(
            f"The {count:,} zeros were taken as places where the field lies below the level at "
            "which anything is recorded. A threshold of 0 gives the chance of any at all."
        )
    else:
        beyond = "lower" if side == "lowest" else "higher"
        notes.add(
            f"The {count:,} values of {level:g}, the {side}, were taken as the end of the scale: "
            f"they stand for anything {beyond}, and no result is {beyond}."
        )


def _named(masses: dict[float, int]) -> str:
    words = [f"{counted(count, 'value')} of {level:g}" for level, count in masses.items()]
    return " and ".join(words[:_MAX_NAMED])


def _nears_zero(sample: Sample) -> bool:
    return bool(0 <= sample.values.min() < sample.values.std())


def _shape(transform: Transform, values: Floats) -> str:
    low, high = transform.domain.span
    inside = values[(values > low) & (values < high)]
    marks = np.array([low, *np.quantile(inside if len(inside) else values, [0.25, 0.75]), high])
    if not (np.diff(marks) > 0).all():
        return "are far from a bell curve"
    lower, middle, upper = np.diff(transform.forward(marks)) / np.diff(marks)
    if middle > _FLATTER * max(lower, upper):
        return "have long tails on both sides"
    if min(lower, upper) > middle:
        return "crowd at both ends"
    return f"trail off towards {'high' if upper < lower else 'low'} values"
