"""The measured variogram, beside the model that kriging uses."""

import math
from dataclasses import asdict, dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes, check_count
from geostationarity.core.notes import Code
from geostationarity.core.parallel import one_blas_thread
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.geo.crs import metres_per_unit
from geostationarity.io.paths import PathLike
from geostationarity.io.write.atomic import write_bytes
from geostationarity.io.write.csv_table import CSV_SUFFIXES, write_csv
from geostationarity.io.write.destination import check_output
from geostationarity.methods.variogram import empirical_variogram
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.covariance import Covariance, for_users, in_words
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.common.study import Study
from geostationarity.tools.common.understanding import on_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geostationarity.tools.kriging.kriging_model import KrigingModel

VARIOGRAM_SUFFIXES = (".png", *CSV_SUFFIXES)

_BINS, _MAX_BINS, _MAX_DIRECTIONS = 15, 1000, 12
# The default bins hold at least so many pairs in all, if there are that many, and so many each.
_ENOUGH_PAIRS, _PAIRS_A_BIN, _FEWEST_BINS = 60, 8, 4
# Few points need several completed fields for a steady variogram.
_VALUES_IN_FIELDS = 10_000
# So many points show which way a region's pairs lie.
_MOST_PLACES = 1000
# A CRS whose distances are true to this share is used as it is, so that bins match other tools'.
_TRUE_ENOUGH = 0.005


@dataclass(frozen=True)
class Bins:
    width: float | None = None
    cutoff: float | None = None
    directions: int = 1

    def __post_init__(self) -> None:
        check_count("directions", self.directions, 1, _MAX_DIRECTIONS)
        for name, length in (("lag width", self.width), ("cutoff", self.cutoff)):
            if length is not None and not (isinstance(length, Real) and 0 < length < math.inf):
                raise InputError(f"Cannot use {length!r} as the {name}. Give a distance above 0.")

    def settled(self, xy: Floats) -> tuple[float, float]:
        """The width and the cutoff. By default gstat's, but wider for few points."""
        distances = np.sort(pdist(xy[:: len(xy) // _ENOUGH_PAIRS + 1]))
        enough = distances[:_ENOUGH_PAIRS][-1]
        cutoff = float(self.cutoff or max(np.hypot(*np.ptp(xy, axis=0)) / 3, enough))
        pairs = np.sum(distances <= cutoff) * (len(xy) // _ENOUGH_PAIRS + 1) ** 2
        width = float(self.width or cutoff / np.clip(pairs // _PAIRS_A_BIN, _FEWEST_BINS, _BINS))
        if cutoff / width > _MAX_BINS:
            raise InputError(
                f"A lag width of {width:g} up to {cutoff:g} gives over {_MAX_BINS:,} bins. Give a "
                "larger one: it is in metres, or in map units without a CRS."
            )
        return width, cutoff


@dataclass(frozen=True, eq=False)
class VariogramWorkings:
    """``models`` and some ``places`` are by region. ``whole`` is None if there is one."""

    models: dict[int, VariogramModel]
    places: dict[int, Floats]
    directions: int
    whole: VariogramModel | None
    cutoff: float
    unit: str
    subject: str


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Variogram(Result):
    """The result of `variogram`.

    Attributes
    ----------
    table : DataFrame
        A row for each bin that has pairs: their mean ``distance``, the ``semivariance`` and the
        number of ``pairs``; and the ``direction`` and the ``region``, if they were asked for.
    covariance : Covariance
        The model of the whole map. It is fitted to the points by likelihood, not to the bins.
    {shared}
    """

    column: str
    n_points: int
    table: pd.DataFrame
    covariance: Covariance
    transform: str
    notes: tuple[str, ...]
    _workings: VariogramWorkings

    def __repr__(self) -> str:
        return f"<Variogram ({self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The model, and what it is of."""
        work = self._workings
        whole, models = ("", {}) if work.whole is None else (" over the whole map", work.models)
        words = [f"The variogram of {work.subject}{whole}: {in_words(self.covariance, work.unit)}."]
        words += [f"Region {n}: {in_words(for_users(m), work.unit)}." for n, m in models.items()]
        return " ".join(words)

    def summary(self) -> dict[str, Any]:
        """Sum up the result as plain data.

        Returns
        -------
        dict
            What the command line prints with ``--json``.
        """
        return {
            "column": self.column,
            "n_points": self.n_points,
            "covariance": asdict(self.covariance),
            "table": self.table.to_dict("records"),
            "transform": self.transform,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    @documented
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bins, with their numbers of pairs, and the model.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.tools.variogram.variogram_plot import plot_variogram

        return plot_variogram(self, ax)

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the table to a ``.csv``, or the plot to a ``.png``.

        Parameters
        ----------
        {shared}
        """
        output = check_output(path, overwrite=overwrite, suffixes=VARIOGRAM_SUFFIXES)
        if output.suffix.lower() in CSV_SUFFIXES:
            write_csv(output, self.table, overwrite=overwrite)
        else:
            from geostationarity.tools.variogram.variogram_plot import variogram_sheet

            write_bytes(output, variogram_sheet(self), overwrite=overwrite)

    def _main_table(self) -> pd.DataFrame:
        return self.table


@one_blas_thread()
def variogram_of(
    model: "KrigingModel", bins: Bins, *, by_region: bool, outliers: Bools | None = None
) -> Variogram:
    """The ``outliers`` are left out of the bins."""
    study, kriger, notes = workings(model).study, workings(model).kriger, Notes(model.notes)
    sample, xy = study.sample, _coordinates(study.sample)
    fields, (width, cutoff) = _residuals(study, kriger.whole, notes), bins.settled(xy)
    if (barriers := kriger.space.barriers) is not None and barriers.strengths.any():
        fitted = kriger.whole.covariance
        length = fitted.extra_weight * fitted.range / fitted.anisotropy**0.5
        xy = np.hstack([xy, length * barriers.coordinates(sample.xy)])
        notes.add("In the variogram, a barrier between two points adds to their distance.")
    labels, parts, models = kriger.layout.labels(sample.xy), [], {}
    places = {}
    for label, number in zip(np.unique(labels), model.parameters["region"], strict=True):
        own = (labels == label) & (True if outliers is None else ~outliers)
        found = empirical_variogram(xy[own], fields[own], width, cutoff, bins.directions)
        if found.stride > 1:
            notes.add("With so many points, the bins hold an even sample of their pairs.")
        sectors = np.arange(bins.directions).repeat(found.pairs.shape[1]) * 180 / bins.directions
        columns = {name: getattr(found, name).ravel() for name in found._fields[:3]}
        parts.append(pd.DataFrame(columns | {"direction": sectors, "region": number}))
        models[number] = kriger.models[label].covariance
        places[number] = xy[own, :2][:: own.sum() // _MOST_PLACES + 1]
    table = pd.concat(parts).query("pairs > 0").reset_index(drop=True)
    if table.empty and bins.cutoff:
        raise InputError(f"No two points lie within the cutoff of {cutoff:g}. Give a larger one.")
    table = table.drop(
        columns=["direction"] * (bins.directions == 1) + ["region"] * (not by_region)
    )
    subject = variogram_subject(sample, model.transform)
    whole = kriger.whole.covariance if len(models) > 1 else None
    work = VariogramWorkings(
        models, places, bins.directions, whole, cutoff, sample.plane.unit, subject
    )
    return Variogram(
        sample.column, len(xy), table, model.covariance, model.transform, tuple(notes), work
    )


def variogram_subject(sample: Sample, transform: str) -> str:
    """Such as "the logarithm of 'zinc', less its trend on 'dist' (the residuals)"."""
    subject, names = (
        on_scale(sample.column, transform),
        ", ".join(map(repr, sample.covariate_names)),
    )
    return f"{subject}, less its trend on {names} (the residuals)" if names else subject


def _residuals(study: Study, model: Model, notes: Notes) -> Floats:
    """(n, k) fields on the model's scale, without its trend."""
    fits = study.fits
    has_limits = study.sample.readings.side.any() or study.recording.halved
    is_bounded = (fits.data.rows.low < fits.data.rows.high).any()
    if not is_bounded or not (has_limits or len(fits.family.transforms) > 1):
        return model.residuals(fits.data)[:, None]
    fit = GaussianProcess.of(Fitter(fits.data), fits.family, model)
    what = "Non-detects and other limits" if has_limits else "Tied values"
    notes.add(
        f"{what} only bound the field, so for the variogram they were drawn from the model "
        "within their bounds. The bins then lean towards the model.",
        Code.NEEDED,
    )
    return fit.fields[:, : _VALUES_IN_FIELDS // len(fits.data) + 1]


def _coordinates(sample: Sample) -> Floats:
    plane = sample.plane
    if plane.projection is None or plane.crs is None or not plane.crs.is_projected:
        return sample.xy
    own = (plane.unproject(sample.xy) * metres_per_unit(plane.crs)).round(6)
    ratio = np.sqrt(own.var(axis=0).sum() / sample.xy.var(axis=0).sum())
    return own if abs(ratio - 1) < _TRUE_ENOUGH else sample.xy
