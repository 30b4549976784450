"""The checked, projected sample that every method starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.readings import Readings
from geostationarity.core.remedies import axes_setting
from geostationarity.engine.space.second_variables import Estimated, SecondVariables
from geostationarity.engine.space.space import PLANE, Space
from geostationarity.geo.area import StudyArea
from geostationarity.geo.barriers import BarrierShapes
from geostationarity.geo.plane import Plane
from geostationarity.sample import checks
from geostationarity.sample.axis import AxisColumns
from geostationarity.sample.censoring import note_limits, read_recorded
from geostationarity.sample.classes import Labels, Levels, site_classes
from geostationarity.sample.covariates import ClassSurface, Covariate, Surface
from geostationarity.sample.locations import plane_locations, rough_locations, without_placeholders
from geostationarity.sample.long_tables import warn_of_long_table
from geostationarity.sample.measurement import Measurement, read_errors, within_limits
from geostationarity.sample.outliers import name_outliers, outlying_rows
from geostationarity.sample.repeats import copied_rows, note_repeats, sorted_readings
from geostationarity.sample.second_variable import SecondVariable, SeenFrom
from geostationarity.sample.shapes import are_contours
from geostationarity.sample.sites import find_sites, site_means
from geostationarity.sample.strays import stray_rows
from geostationarity.sample.value_column import doubt_directions
from geostationarity.sample.values import NoData


@dataclass(frozen=True, eq=False)
class SeriesRows:
    """For each reading of a series: its date or the ends of its depth, and its own covariates."""

    columns: AxisColumns
    ends: Floats
    covariates: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Distinct sites in the plane, in an order that does not depend on the order of the rows.

    ``xy``, ``values`` and ``covariates`` have one row a site. ``site_of_row`` (-1 for a skipped
    row) and ``row_xy`` (NaN without a location) have one for each row of ``points``.

    ``values`` are the means of the ``readings``, with a bounded one at its limit. ``limits`` is
    the range that the user gave, infinite at an open end. ``on_contours`` says that equal values
    come from lines of one level, and not from rounding.

    A covariate with ``covariate_levels`` is one of classes, and its column holds their positions
    in it. ``covariate_rasters`` has the surface, raster or polygons, of each that has one.
    """

    points: GeoDataFrame
    column: str
    xy: Floats
    values: Floats
    readings: Readings
    limits: tuple[float, float] | None
    on_contours: bool
    covariates: Floats
    covariate_names: tuple[str, ...]
    covariate_levels: tuple[Levels | None, ...]
    covariate_rasters: tuple[Surface | None, ...]
    site_of_row: Ints
    row_of_reading: Ints
    row_xy: Floats
    plane: Plane
    area: StudyArea
    notes: tuple[str, ...]
    series: SeriesRows | None = None
    barriers: BarrierShapes | None = None
    units: str | None = None

    def __repr__(self) -> str:
        return f"Sample({self.column!r}, {counted(len(self.values), 'site')})"

    @cached_property
    def space(self) -> Space:
        """With any second variables, and any barriers at a strength that is not yet fitted."""
        space = PLANE
        if self.barriers is not None:
            space = self.barriers.space(self.xy, self.area, self.plane)
        each: dict[int, Estimated] = {
            at: SeenFrom.of(surface, self.plane, self.xy, self.area)
            for at, surface in enumerate(self.covariate_rasters)
            if isinstance(surface, SecondVariable)
        }
        return replace(space, second=SecondVariables.of(each, self.xy)) if each else space

    def with_covariates(self, kept: Sequence[int]) -> "Sample":
        """The sample with only the covariates at these positions."""
        return replace(
            self,
            covariates=self.covariates[:, list(kept)],
            covariate_names=tuple(self.covariate_names[at] for at in kept),
            covariate_levels=tuple(self.covariate_levels[at] for at in kept),
            covariate_rasters=tuple(self.covariate_rasters[at] for at in kept),
        )

    def per_row(self, site_values: NDArray[Any], fill: Any = np.nan) -> NDArray[Any]:
        """Spread values by site over the rows of ``points``; skipped rows get ``fill``."""
        by_site = np.asarray(site_values)
        filler = np.full((1, *by_site.shape[1:]), fill)
        return np.concatenate([by_site, filler])[self.site_of_row]


def build_sample(
    points: GeoDataFrame,
    measurement: Measurement,
    covariates: Sequence[Covariate],
    boundary: Any,
    nodata: NoData,
    notes: Notes,
) -> Sample:
    """Skip the rows that cannot be used, project the rest, merge repeats and check the result."""
    name = str(measurement.column)
    rough = without_placeholders(rough_locations(points.geometry), notes)
    located = np.isfinite(rough[:, 0])
    recorded = read_recorded(points, measurement, located, nodata, notes)
    values = within_limits(points, measurement, recorded.values, located)
    measured = located & np.isfinite(values)
    _check_something_left(located, measured, name)
    checks.check_enough_rows(int(measured.sum()), len(points), name, measurement.fewest)

    strays = stray_rows(points, rough, measured, boundary, notes)
    rough[strays], measured[strays] = np.nan, False
    plane = Plane.around(points.geometry[measured], notes)
    row_xy = plane_locations(points.geometry, rough, plane, notes)
    located &= np.isfinite(row_xy[:, 0])
    measured &= located
    covariates = [each.settled(points, row_xy, measured, plane, notes) for each in covariates]
    found = [_at_rows(each, points, row_xy, measured, plane, nodata, notes) for each in covariates]
    columns = [values, *(column for column, _ in found)]
    names = tuple(covariate.name for covariate in covariates)
    axis = measurement.axis
    ends = np.empty((len(points), 0)) if axis is None else axis.ends(points, nodata, notes)
    needed = (name, *names, *(axis.names if axis else ()))
    used = _usable_rows(located, strays, [*columns, *ends.T], needed, measurement.fewest, notes)

    xy, site_of_used = find_sites(row_xy[used])
    gross = outlying_rows(xy, site_of_used, np.flatnonzero(used), values, recorded.side, found)
    name_outliers(points, gross, values, dropped=measurement.drops_outliers, notes=notes)
    if len(gross) and measurement.drops_outliers:
        used[gross] = False
        xy, site_of_used = find_sites(row_xy[used])
    checks.check_layout(xy, rough[used], measurement.fewest, notes)
    if points.crs is None:
        checks.check_unlabelled(rough[used], notes)
    site_of_row = np.full(len(points), -1)
    site_of_row[used] = site_of_used
    used[used] = ~copied_rows(points, used, row_xy, values, site_of_used, notes)
    site = site_of_row[used]
    own = measurement.own_columns
    # In a series, a station's rows are repeats only if they share a time too.
    cell = site
    if axis is not None:
        cell = np.unique(np.column_stack([site, ends[used]]), axis=0, return_inverse=True)[
            1
        ].ravel()
    warn_of_long_table(points, np.flatnonzero(used), cell, values[used], own, notes)
    note_repeats(cell, notes)
    errors = read_errors(points, measurement.error, used, recorded.units.of_values, nodata, notes)
    readings, order = sorted_readings(site, values[used], recorded.side[used], errors)
    note_limits(readings.value, readings.side, name, notes)
    site_values, is_class = site_means(values[used], site), [each.is_class for each in covariates]
    site_covariates, levels = _at_sites(found, names, used, site, notes)
    series = None
    if axis is None:
        for at in (at for at, classes in enumerate(levels) if classes is None):
            by_row = found[at][0][used]
            checks.check_one_value_a_site(by_row, site_covariates[site, at], names[at], notes)
        checks.check_covariates(site_covariates, names, is_class, site_values)
    else:
        by_row, levels = _at_sites(found, names, used, np.arange(len(site)), notes)
        series = SeriesRows(axis, ends[used][order], by_row[order])
        checks.check_covariates(by_row, names, is_class, values[used])
    checks.check_values(site_values if axis is None else values[used], name)
    doubt_directions(xy, site_values, name, notes)

    area = StudyArea.of(boundary, plane, xy, notes)
    return Sample(
        points=points,
        column=name,
        xy=xy,
        values=site_values,
        readings=readings,
        limits=measurement.limits,
        on_contours=are_contours(points, readings.value),
        covariates=site_covariates,
        covariate_names=names,
        covariate_levels=levels,
        covariate_rasters=tuple(map(_surface, covariates, levels)),
        site_of_row=site_of_row,
        row_of_reading=np.flatnonzero(used)[order],
        row_xy=row_xy,
        plane=plane,
        area=area,
        notes=tuple(notes),
        series=series,
        units=recorded.units.name,
    )


def _at_rows(
    covariate: Covariate,
    points: GeoDataFrame,
    row_xy: Floats,
    rows: Bools,
    plane: Plane,
    nodata: NoData,
    notes: Notes,
) -> tuple[Floats, Labels | None]:
    """A number for each row that has the covariate, and the labels if it is one of classes."""
    labels = None
    if covariate.is_class:
        labels = covariate.labels(points, row_xy, rows, plane, nodata)
        values = np.where(labels.isna(), np.nan, labels.codes)
    else:
        values = covariate.numbers(points, row_xy, rows, plane, nodata, notes)
    covariate.check_surface(values[rows], row_xy[rows], plane, notes)
    return values, labels


def _at_sites(
    found: Sequence[tuple[Floats, Labels | None]],
    names: Sequence[str],
    used: Bools,
    site: Ints,
    notes: Notes,
) -> tuple[Floats, tuple[Levels | None, ...]]:
    matrix = np.empty((site.max() + 1, len(names)))
    levels: list[Levels | None] = [None] * len(names)
    for at, (values, labels) in enumerate(found):
        if labels is None:
            matrix[:, at] = site_means(values[used], site)
        else:
            matrix[:, at], levels[at] = site_classes(labels[used], site, names[at], notes)
    return matrix, tuple(levels)


def _surface(covariate: Covariate, levels: Levels | None) -> Surface | None:
    if covariate.surface is None or levels is None:
        return covariate.surface
    return ClassSurface(covariate.surface, levels)


def _check_something_left(located: Bools, measured: Bools, name: str) -> None:
    if len(located) and not located.any():
        raise InputError(f"No row has a location. Check the geometry, or {axes_setting()}.")
    if len(located) and not measured.any():
        raise InputError(
            f"Column {name!r} has no values: every located row is empty or nodata. "
            "Choose another column."
        )


def _usable_rows(
    located: Bools,
    strays: Bools,
    columns: Sequence[Floats],
    names: Sequence[str],
    fewest: int,
    notes: Notes,
) -> Bools:
    """The rows with a location and a value in each column. The others are counted by cause."""
    used = located.copy()
    lacking = {"a location": int((~located & ~strays).sum())}
    for name, values in zip(names, columns, strict=True):
        lacking[f"a value of {name!r}"] = int((used & np.isnan(values)).sum())
        used &= np.isfinite(values)
    checks.check_enough_rows(int(used.sum()), len(used), names[0], fewest)
    for name, values in zip(names, columns, strict=True):
        checks.check_magnitude(values[used], f"Column {name!r}")
    if skipped := sum(lacking.values()):
        causes = ", ".join(f"{count:,} without {what}" for what, count in lacking.items() if count)
        notes.warn(f"Skipped {skipped:,} of {len(used):,} rows: {causes}.")
    return used
