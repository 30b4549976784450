"""Break lines: where the level of a raster, or of points binned to a grid, steps."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from geopandas import GeoDataFrame

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.choices import BREAK_TRANSFORMS, DEFAULT_SIMULATIONS, LEVEL, TRENDS
from geostationarity.core.errors import InputError, Notes, check_choice, counted
from geostationarity.core.montecarlo import Rng, pvalue
from geostationarity.core.parallel import Progress, limits_threads, one_blas_thread
from geostationarity.core.wording import p_phrase
from geostationarity.engine.observation.transform import candidate_transforms
from geostationarity.io.paths import PathLike
from geostationarity.io.read.points import read_if_path
from geostationarity.io.read.rasters import read_raster
from geostationarity.io.styles import layer_styles
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.destination import wants_layers
from geostationarity.io.write.geopackage import Layer
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.io.write.vector_files import write_layers
from geostationarity.methods.breaks.procedure import GridBreaks, find_breaks
from geostationarity.sample.checks import check_magnitude, warn_of_ties
from geostationarity.sample.gridded import (
    Gridded,
    binned,
    cell_means,
    from_array,
    lengths,
    within_boundary,
)
from geostationarity.sample.values import NoData
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.inputs import Points
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import Result
from geostationarity.tools.files.files import is_raster

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
@dataclass(frozen=True, eq=False, repr=False)
class TrendBreaks(Result):
    """The result of `trend_breaks`.

    Attributes
    ----------
    n_points : int
        The number of points, or of cells with data.
    trend : str
        What the surface was allowed to do without it being a break.
    pvalue : float
        0.05 or less is evidence of a break.
    lines : GeoDataFrame
        One row a break line, longest first, with the higher side on its left: ``line``, ``step``
        (in the data's units), ``length`` (in metres, or map units without a CRS) and ``pvalue``
        (of its clearest part, allowing for the search over the whole map).
    {shared}
    """

    column: str
    n_points: int
    trend: str
    statistic: float
    pvalue: float
    null_distribution: Floats
    lines: GeoDataFrame
    notes: tuple[str, ...]
    _gridded: Gridded
    _discrepancy: Floats

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        subject, p = repr(self.column), f"({p_phrase(self.pvalue)})"
        if self.pvalue > LEVEL:
            is_smooth = self.trend == "smooth"
            model = "a smooth trend without breaks" if is_smooth else "one plane plus noise"
            return f"There is no evidence against {model} in {subject} {p}."
        if self.trend == "smooth":
            found = f"The level of {subject} steps abruptly {p}"
            untraced = "but no line could be traced in the study area: see the discrepancy map"
        else:
            found = f"The level of {subject} is not one plane {p}"
            untraced = "but no sharp break was found: it may curve or change gradually"
        if self.lines.empty:
            return f"{found}, {untraced}."
        step = float(f"{self.lines['step'].iloc[0]:.3g}")
        longest = "the longest with" if len(self.lines) > 1 else "with"
        return f"{found}: {counted(len(self.lines), 'break line')}, {longest} a step of {step:g}."

    def __repr__(self) -> str:
        return f"<TrendBreaks ({self.trend}, {self.n_points:,} values): {self.verdict}>"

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
            "trend": self.trend,
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "simulations": len(self.null_distribution),
            "n_lines": len(self.lines),
            "lines": self.lines.drop(columns="geometry").to_dict("records"),
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the lines to a ``.gpkg`` (layer ``breaks``), or the discrepancy to a ``.tif``.

        Parameters
        ----------
        {shared}
        """
        if wants_layers(path, overwrite=overwrite):
            layer = Layer("breaks", self.lines, layer_styles.breaks())
            write_layers(path, [layer], overwrite=overwrite)
            return
        grid = self._gridded.grid
        blocks = (
            (window, self._gridded.on_grid(self._discrepancy, window)[None])
            for window in grid.windows()
        )
        style = ContinuousRaster(palette.UNCERTAINTY_RAMP)
        write_geotiff(path, grid, ["discrepancy"], blocks, style=style, overwrite=overwrite)

    @documented
    def plot(self, ax: "Axes | None" = None, *, crs: Any = None) -> "Axes":
        """Draw the break lines over the values.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.drawing.break_map import draw_breaks

        return draw_breaks(ax, self._gridded, self.lines, self.column, self.pvalue, crs)

    def _main_table(self) -> GeoDataFrame:
        return self.lines


@documented
@limits_threads
def trend_breaks(
    source: Points | np.ndarray,
    column: str | None = None,
    *,
    trend: str = "smooth",
    band: int | str | None = None,
    crs: Any = None,
    boundary: Any = None,
    resolution: float | None = None,
    transform: str = "auto",
    nodata: NoData = None,
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> TrendBreaks:
    """Test whether the level of a map steps, and trace the lines where it does.

    Parameters
    ----------
    source : path, 2-D array, GeoDataFrame or DataFrame
        A raster, or points. In an array x is the column and y the row, and the first cell spans
        0 to 1.
    trend : {"smooth", "plane"}, default "smooth"
        "smooth" allows any smooth trend and looks for steps alone. "plane" is the test of Chan,
        Zhang and Yau: it finds fainter breaks, but a curved trend also counts as one.
    band : int or str, optional
        The number (from 1) or the name of a raster's band.
    crs : CRS, optional
        The system that a raster file is in, in place of its own.
    boundary : GeoDataFrame, GeoSeries, polygon or path, optional
        Cells of a raster outside it are left out. Points outside it are used, and the outputs
        clipped.
    resolution : float, optional
        Points are averaged in cells of this many metres. By default a cell holds a little under
        one point.
    transform : {"auto", "none", "log", "sqrt"}, default "auto"
        "auto" keeps the values as they are, so that shifting or scaling them changes nothing.
        Steps are in the data's units under any transform.
    {shared}

    Returns
    -------
    TrendBreaks
        The p-value and the lines.

    Examples
    --------
    >>> import numpy as np
    >>> values = np.random.default_rng(1).normal(size=(60, 60))
    >>> values[:, 30:] += 5
    >>> breaks = trend_breaks(values, simulations=99)
    >>> breaks.pvalue, len(breaks.lines), round(breaks.lines.geometry[0].centroid.x)
    (0.01, 1, 30)
    """
    options, notes = Options.of(locals()), Notes()
    check_choice("trend", trend, TRENDS)
    with one_blas_thread():
        if isinstance(source, np.ndarray) or _is_raster_path(source):
            _refuse_unused("resolution", resolution, "points; a raster keeps its own cells")
            if band is not None:
                _refuse_unused("column", column, "points; the band is already given")
            # Read as points, a raster has the column "value", so that name is no band here either.
            band = column if band is None and column != "value" else band
            name, gridded = _raster(source, band, crs, nodata, notes)
            if boundary is not None:
                gridded = within_boundary(gridded, read_if_path(boundary, "boundary"), notes)
            _check_cells(gridded.values, name, notes)
            n_points = int(np.isfinite(gridded.values).sum())
            tested = _transformed(gridded.values, transform, notes)
        else:
            _refuse_unused("band", band, "rasters; name the column of the points instead")
            _refuse_unused("crs", crs, "raster files; set that of points when reading them")
            sample = options.sample(source, column)
            name, n_points, notes = sample.column, len(sample.values), Notes(sample.notes)
            gridded = binned(sample, resolution, notes)
            values = _transformed(sample.values, transform, notes)
            tested = cell_means(gridded.cells, sample.xy, values)
        seed, runner = options.seed, options.runner
        found = find_breaks(tested, gridded.values, trend, int(simulations), seed, runner)
        lines = _lines(found, gridded)
    runner.report(1, "Done")
    return TrendBreaks(
        column=name,
        n_points=n_points,
        trend=trend,
        statistic=found.statistic,
        pvalue=pvalue(found.statistic, found.null_distribution),
        null_distribution=found.null_distribution,
        lines=lines,
        notes=(*notes, *found.notes),
        _gridded=gridded,
        _discrepancy=found.discrepancy,
    )


def _is_raster_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and is_raster(source)


def _refuse_unused(option: str, value: object, purpose: str) -> None:
    if value is not None:
        raise InputError(f"Leave out the {option} {value!r}: it is only for {purpose}.")


def _raster(
    source: Any, band: int | str | None, crs: Any, nodata: NoData, notes: Notes
) -> tuple[str, Gridded]:
    if isinstance(source, np.ndarray):
        _refuse_unused("crs", crs, "raster files")
        return "values" if band is None else str(band), from_array(source, nodata)
    raster = read_raster(source, band=band, crs=crs, nodata=nodata)
    for sentence in raster.notes:
        notes.add(sentence)
    for sentence in raster.doubts:
        notes.warn(sentence)
    return raster.name, Gridded(raster.values, raster.grid, raster.grid)


def _check_cells(values: Floats, name: str, notes: Notes) -> None:
    known = values[np.isfinite(values)]
    if len(known) == 0 or known.min() == known.max():
        held = f"is {known[0]:g} everywhere" if len(known) else "has only nodata"
        raise InputError(f"{name!r} {held}, so it has no breaks. Choose other data.")
    check_magnitude(known, repr(name))
    warn_of_ties(known, name, notes)


def _transformed(values: Floats, transform: str, notes: Notes) -> Floats:
    check_choice("transform", transform, BREAK_TRANSFORMS)
    if transform in ("auto", "none"):
        return values
    (chosen,) = candidate_transforms(values[np.isfinite(values)], transform)
    notes.add(f"Breaks were sought in the {chosen} of the values; steps are in the data's units.")
    return chosen.forward(values)


def _lines(found: GridBreaks, gridded: Gridded) -> GeoDataFrame:
    geometry = gridded.lines([line.path for line in found.lines])
    numbers = geometry.index.to_numpy(dtype=int)
    columns = {
        "step": np.array([line.step for line in found.lines], dtype=float)[numbers],
        "length": lengths(geometry),
        "pvalue": np.array(found.line_pvalues, dtype=float)[numbers],
    }
    lines = GeoDataFrame(columns, geometry=geometry.array)
    lines = lines.sort_values("length", ascending=False, kind="stable", ignore_index=True)
    lines.insert(0, "line", np.arange(1, len(lines) + 1))
    return lines
