"""Zones of abrupt change: where the level of scattered values steps."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from geopandas import GeoDataFrame

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.errors import Notes, counted
from geostationarity.core.notes import Code
from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.wording import p_phrase, rounded
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.destination import wants_layers
from geostationarity.io.write.geopackage import Layer
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.io.write.vector_files import write_layers
from geostationarity.methods.zones.background import fit_background
from geostationarity.methods.zones.detect import Detection, detect
from geostationarity.methods.zones.doubts import OUTLIER, ROUGH, SLOPE
from geostationarity.methods.zones.lattice import Lattice, lay_lattice
from geostationarity.sample.sample import Sample
from geostationarity.tools.changes.gradient_field import BANDS, GradientField, zone_table
from geostationarity.tools.common.covariance import Covariance, for_users
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import Result
from geostationarity.tools.common.study import FEW_POINTS, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CAUSES = {
    OUTLIER: "a single odd value",
    ROUGH: "the wider scatter of the values around",
    SLOPE: "a steady slope",
}
_UNEVEN = (
    "The values scatter more in some parts of the map than in others. Where they do, a step had to "
    "be larger to count as a zone."
)
# So many outliers are named by their value in a note.
_NAMED_OUTLIERS = 5


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Zones(Result):
    """The result of `abrupt_change_zones`.

    Attributes
    ----------
    method : str
        The method that was used.
    pvalue : float
        Of the test of the whole map. Zones are sought only if it is 0.05 or less.
    zones : GeoDataFrame
        One row a zone, the clearest first: ``zone``, ``pvalue`` (allowing for the search over the
        map; the clearest zone has that of the map), ``statistic`` (T at its peak), ``gradient``
        (in the data's units per km, or per map unit without a CRS), ``direction`` (of the
        increase, in degrees clockwise from north), ``peak_x``, ``peak_y``, and ``caution``:
        "outlier", "rough" or "slope" if one odd value, a small rough patch or a steady slope could
        explain it, else empty.
    critical_value : float
        The T above which cells form zones.
    covariance : Covariance
        The model that the zones were judged by, of the transformed values.
    {shared}
    """

    column: str
    n_points: int
    method: str
    pvalue: float
    statistic: float
    null_distribution: Floats
    zones: GeoDataFrame
    critical_value: float
    transform: str
    shift: float
    covariance: Covariance
    notes: tuple[str, ...]
    _field: GradientField

    def __repr__(self) -> str:
        return f"<Zones ({self.method}, {self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        subject, evidence = repr(self.column), p_phrase(self.pvalue)
        if self.pvalue > LEVEL:
            return f"There is no evidence against a map of {subject} without steps ({evidence})."
        cautions = self.zones["caution"]
        doubtful = int((cautions != "").sum())
        causes = " or ".join(cause for kind, cause in _CAUSES.items() if (cautions == kind).any())
        if doubtful == len(cautions):
            return (
                f"{subject} is unusually steep in {counted(doubtful, 'zone')} ({evidence}), but "
                f"{causes} could explain that, so it may not be a step in level."
            )
        sound = counted(len(cautions) - doubtful, "zone")
        sentences = [f"The level of {subject} changes abruptly in {sound} ({evidence})."]
        largest = rounded(self.zones["step"][cautions == ""].max())
        sentences.append(
            f"A zone is a step that is large for its surroundings, here up to about {largest} "
            "in the data's units."
        )
        if doubtful:
            sentences.append(f"Another {doubtful:,} could be due to {causes}.")
        return " ".join(sentences)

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
            "method": self.method,
            "pvalue": self.pvalue,
            "statistic": self.statistic,
            "simulations": len(self.null_distribution),
            "critical_value": self.critical_value,
            "transform": self.transform,
            "shift": self.shift,
            "n_zones": len(self.zones),
            "zones": self.zones.drop(columns="geometry").to_dict("records"),
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the layer ``zones`` to a ``.gpkg``, or the gradient field to a ``.tif``.

        The bands are ``statistic`` (T), ``gradient`` and ``direction``.

        Parameters
        ----------
        {shared}
        """
        if wants_layers(path, overwrite=overwrite):
            write_layers(path, [zone_layer(self)], overwrite=overwrite)
            return
        grid = self._field.grid()
        blocks = ((window, self._field.on(grid, window)) for window in grid.windows())
        style = ContinuousRaster(palette.UNCERTAINTY_RAMP)
        write_geotiff(path, grid, BANDS, blocks, style=style, overwrite=overwrite)

    @documented
    def plot(self, ax: "Axes | None" = None, *, crs: Any = None) -> "Axes":
        """Draw the zones, with arrows uphill, over the points and the field of T.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.drawing.zone_map import draw_zones

        field = self._field
        found = field.sample, field.lattice, field.detection
        return draw_zones(*found, field.shapes(), field.uphill(), ax, crs)

    def _main_table(self) -> GeoDataFrame:
        return self.zones


@one_blas_thread()
def find_zones(study: Study, method: str, resolution: float | None, options: Options) -> Zones:
    """The zones of a loaded sample, from the stationary model that ``study`` holds or fits."""
    sample, covariance, runner = study.sample, options.known, options.runner
    lattice = zone_lattice(sample, resolution)
    if covariance is None:
        runner.report(0, "Fitting")
        fit = fit_background(study.fits, lattice)
        notes = study.notes(usual := study.fits.clean().model)
        if fit.model.transform.name != usual.transform.name:
            notes.add(
                f"The zones use the transform {fit.model.transform.name!r}, which fits best once "
                "steps and outliers are allowed for."
            )
        _note_outliers(sample.values[fit.outliers], notes)
    else:
        fit = study.fits.with_known(covariance)
        notes = study.notes_with_known(fit.model)
        notes.add("The p-values hold only if that covariance is right.")
    if resolution is not None and lattice.cell > resolution:
        used = f"{rounded(lattice.cell)} {sample.plane.unit}"
        notes.add(f"To save memory, the zones were sought at a resolution of {used}.")
    found = detect(
        fit,
        lattice,
        is_known=covariance is not None,
        method=method,
        simulations=int(options.simulations),
        seed=options.seed,
        runner=runner,
    )
    field = GradientField.of(sample, lattice, found, fit.model.transform, resolution)
    _note_findings(found, len(fit.fitter.data), notes)
    runner.report(1, "Done")
    return Zones(
        column=sample.column,
        n_points=len(sample.values),
        method=method,
        pvalue=found.test.pvalue,
        statistic=found.test.statistic,
        null_distribution=found.test.null_distribution,
        zones=zone_table(field),
        critical_value=found.located.threshold,
        transform=fit.model.transform.name,
        shift=0.0,
        covariance=for_users(found.located.covariance),
        notes=tuple(notes),
        _field=field,
    )


def zone_lattice(sample: Sample, resolution: float | None) -> Lattice:
    """The places to test, or the refusal that there are none. It needs no fitted model."""
    if resolution is not None:
        Grid.covering(sample.area, sample.plane, resolution)  # refuses one that is unusable
    bounds = np.reshape(sample.area.polygon.bounds, (2, 2))
    return lay_lattice(sample.xy, bounds, sample.area.contains, resolution, sample.plane.unit)


def zone_layer(result: Zones) -> Layer:
    return Layer("zones", result.zones, layer_styles.zones())


def _note_outliers(values: Floats, notes: Notes) -> None:
    if len(values):
        named = ", ".join(f"{value:.4g}" for value in np.sort(values)[::-1][:_NAMED_OUTLIERS])
        more = ", ..." if len(values) > _NAMED_OUTLIERS else ""
        notes.add(
            f"Set aside {counted(len(values), 'isolated outlier')} (value: {named}{more}) when "
            "looking for zones, since one odd value is not a step in level."
        )


def _note_findings(found: Detection, n_points: int, notes: Notes) -> None:
    if found.test.pvalue > LEVEL and n_points < FEW_POINTS:
        notes.add(f"With only {n_points} points, only very large steps in level can be found.")
    if found.diffuse and not any(found.doubts):
        notes.add(
            "No one place is steep enough on its own: the evidence is spread along a longer "
            "step, and the zone marks its steepest stretch."
        )
    for kind, cause in _CAUSES.items():
        if count := found.doubts.count(kind):
            notes.add(
                f"{counted(count, 'zone')} could be due to {cause}, and not to a step in level: "
                f"see {kind!r} in the field 'caution'."
            )
    if found.is_uneven:
        notes.add(_UNEVEN, Code.UNEVEN_SCATTER)
