"""The measured variogram, beside the model that kriging uses."""

import math
from dataclasses import asdict, dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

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
from geostationarity.tools.common.covariance import Covariance, in_words
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.common.study import Study
from geostationarity.tools.common.understanding import on_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geostationarity.drawing.variograms import Curve
    from geostationarity.tools.kriging.kriging_model import KrigingModel

VARIOGRAM_SUFFIXES = (".png", *CSV_SUFFIXES)

_BINS, _MAX_BINS, _MAX_DIRECTIONS = 15, 1000, 12
# Few points need several completed fields for a steady variogram.
_VALUES_IN_FIELDS = 10_000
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
        """The width and the cutoff."""
        cutoff = float(self.cutoff or np.hypot(*np.ptp(xy, axis=0)) / 3)
        width = float(self.width or cutoff / _BINS)
        if cutoff / width > _MAX_BINS:
            raise InputError(
                f"A lag width of {width:g} up to {cutoff:g} gives over {_MAX_BINS:,} bins. Give a "
                "larger one: it is in metres, or in map units without a CRS."
            )
        return width, cutoff


@dataclass(frozen=True, eq=False)
class VariogramWorkings:
    """``models`` are by region. ``whole`` is None unless they differ from it."""

    models: dict[int, VariogramModel]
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
        return f"The variogram of {work.subject}: {in_words(self.covariance, work.unit)}."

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
        from geostationarity.drawing.canvas import axes_or_new
        from geostationarity.drawing.variograms import draw_variograms

        work = self._workings
        label = "Semivariance" + ("" if self.transform == "none" else f" ({self.transform} scale)")
        return draw_variograms(
            curves(self), work.whole, work.cutoff, work.unit, axes_or_new(ax), label
        )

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
            return
        from geostationarity.drawing.pictures import drawn, sheet

        png = sheet(
            [("", drawn(self.plot, (6.2, 3.8)))], f"Variogram of {self.column}", self.verdict
        )
        write_bytes(output, png, overwrite=overwrite)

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
    labels, parts, models = kriger.layout.labels(sample.xy), [], {}
    for label, number in zip(np.unique(labels), model.parameters["region"], strict=True):
        own = (labels == label) & (True if outliers is None else ~outliers)
        found = empirical_variogram(xy[own], fields[own], width, cutoff, bins.directions)
        if found.stride > 1:
            notes.add("With so many points, the bins hold an even sample of their pairs.")
        sectors = np.arange(bins.directions).repeat(found.pairs.shape[1]) * 180 / bins.directions
        columns = {name: getattr(found, name).ravel() for name in found._fields[:3]}
        parts.append(pd.DataFrame(columns | {"direction": sectors, "region": number}))
        models[number] = kriger.models[label].covariance
    table = pd.concat(parts).query("pairs > 0").reset_index(drop=True)
    if table.empty and bins.cutoff:
        raise InputError(f"No two points lie within the cutoff of {cutoff:g}. Give a larger one.")
    table = table.drop(
        columns=["direction"] * (bins.directions == 1) + ["region"] * (not by_region)
    )
    subject = on_scale(sample.column, model.transform)
    if sample.covariate_names:
        subject = f"the residuals of {subject}"
    whole = kriger.whole.covariance if len(models) > 1 else None
    work = VariogramWorkings(models, whole, cutoff, sample.plane.unit, subject)
    return Variogram(
        sample.column, len(xy), table, model.covariance, model.transform, tuple(notes), work
    )


def curves(result: Variogram) -> list["Curve"]:
    from geostationarity.drawing.variograms import Curve

    models, table = workings(result).models, result.table
    found: list[Curve] = []
    for region, model in models.items():
        rows = table[table["region"] == region] if "region" in table else table
        sectors = rows["direction"].unique().tolist() if "direction" in table else [None]
        for azimuth in sectors:
            part = rows if azimuth is None else rows[rows["direction"] == azimuth]
            names = [f"Region {region}"] * (len(models) > 1)
            names += [] if azimuth is None else [f"{azimuth:g}°"]
            number = region if azimuth is None else len(found) + 1
            columns = [part[name].to_numpy() for name in ("distance", "semivariance", "pairs")]
            label = ", ".join(names) or "Measured (pairs)"
            found.append(Curve(label, number, columns[0], columns[1], columns[2], model, azimuth))
    return found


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
