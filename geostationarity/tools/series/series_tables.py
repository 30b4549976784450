"""The tables of a series: its stations' records, its polygons by slice, and volumes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geostationarity.core.errors import InputError, Notes
from geostationarity.core.parallel import Runner
from geostationarity.core.readings import ABOVE, BELOW, EXACT
from geostationarity.core.remedies import setting
from geostationarity.core.threshold import side
from geostationarity.core.wording import percentage, rounded
from geostationarity.io.write.attributes import with_results
from geostationarity.methods.series.kriger import SeriesKriger, at_each_time
from geostationarity.methods.series.pooled import as_table
from geostationarity.methods.series.sums import SumOfSlices
from geostationarity.sample.axis import Axis
from geostationarity.tools.areas.area_summary import Areas, summarize_areas
from geostationarity.tools.series.named_slices import average, extent
from geostationarity.tools.series.series_study import SeriesStudy

_ENDS = ("", "_lower", "_upper")


def filled_records(
    study: SeriesStudy, kriger: SeriesKriger, threshold: float | None
) -> GeoDataFrame:
    sample, axis, readings = study.sample, study.axis, study.sample.readings
    shape = n_stations, n_slices = len(sample.xy), len(axis.times)
    slices = study.slice_of_reading
    cells = readings.site[slices >= 0], slices[slices >= 0]

    def by_cell(values: np.ndarray) -> np.ndarray:
        return as_table(*cells, values[slices >= 0], shape).T.ravel()

    slices_of_cells, station = np.divmod(np.arange(n_stations * n_slices), n_stations)
    xy, covariates = at_each_time(sample.xy, sample.covariates, axis.times)
    for number in study.varying_covariates:
        own = by_cell(study.covariates[:, number])
        covariates[:, number] = np.where(np.isnan(own), covariates[:, number], own)
    if len(study.varying_covariates):
        found = kriger.predict(xy, covariates)
    else:
        found = kriger.predict_slices(sample.xy, sample.covariates, axis.times)
    sides = pd.Series(np.sign(by_cell(readings.side * 1.0)))
    columns = {
        "station": station + 1,
        **{name: values[slices_of_cells] for name, values in _slice_columns(axis).items()},
        "measured": by_cell(readings.value),
        "bound": sides.map({BELOW: "<", EXACT: "", ABOVE: ">"}).to_numpy(),
        **found.columns(threshold),
    }
    table = with_results(stations_of(study).iloc[station].reset_index(drop=True), columns)
    return table.sort_values("station", kind="stable", ignore_index=True)


def stations_of(study: SeriesStudy) -> GeoDataFrame:
    """Their places, with the user's fields of text that tell them apart, such as a well's name."""
    sample = study.sample
    rows = pd.DataFrame(sample.points).iloc[sample.row_of_reading]
    texts = rows.select_dtypes(["object", "string", "category"]).astype(str)
    groups = texts.groupby(sample.readings.site)
    firsts, is_steady = groups.first(), (groups.nunique() == 1).all()
    names = firsts.loc[:, is_steady & (firsts.nunique() == len(firsts))]
    places = shapely.points(sample.plane.unproject(sample.xy))
    return GeoDataFrame(names, geometry=places, crs=sample.plane.crs)


def summarize_slices(
    study: SeriesStudy,
    kriger: SeriesKriger,
    areas: Areas,
    threshold: float | None,
    seed: int,
    runner: Runner,
) -> GeoDataFrame:
    axis, notes, tables = study.axis, Notes(), []
    names, count = _slice_columns(axis), len(axis.times)
    for at, time in enumerate(axis.times):
        one = SumOfSlices(kriger, np.array([time]), np.ones(1))
        part = runner.part(at / count, (at + 1) / count)
        own = {name: values[[at] * len(areas.shapes)] for name, values in names.items()}
        named = replace(areas, frame=with_results(areas.frame, own))
        table = summarize_areas(study.sample, one, named, threshold, seed, part, notes)
        if threshold is not None and len(axis.edges):
            table = _with_volumes(table, threshold, float(np.diff(axis.edges)[at]))
        tables.append(table)
    totals = [table.attrs["total"] for table in tables]
    attrs = {key: value for key, value in tables[0].attrs.items() if key != "total"}
    for table in tables:
        table.attrs = {}
    summary = pd.concat(tables)
    means = [total["expected"] for total in totals]
    place = "the study area" if areas.is_study_area else "all the polygons"
    low, high = int(np.argmin(means)), int(np.argmax(means))
    summary.attrs = attrs | {
        "verdict": f"The mean of {study.sample.column!r} over {place} runs from "
        f"{rounded(means[low])} ({axis.labels[low]}) to {rounded(means[high])} "
        f"({axis.labels[high]}).",
        "notes": tuple(notes),
    }
    return summary


def volume_beyond(
    study: SeriesStudy,
    kriger: SeriesKriger,
    areas: Areas,
    threshold: float | None,
    seed: int,
    runner: Runner,
) -> GeoDataFrame:
    sample, axis = study.sample, study.axis
    if axis.columns.kind != "depth" or threshold is None:
        raise InputError(
            f"A volume needs both {setting('depth')} and {setting('threshold')}. Give them."
        )
    _, times, shares = average(axis, None, None)
    whole = SumOfSlices(kriger, times, shares, is_volume=True)
    table = summarize_areas(sample, whole, areas, threshold, seed, runner)
    where, thickness, total = side(threshold), float(np.ptp(axis.edges)), table.attrs["total"]
    for end in _ENDS:
        total[f"volume_{where}{end}"] = total.pop(f"area_{where}{end}") * thickness
    best, least, most = (rounded(total[f"volume_{where}{end}"]) for end in _ENDS)
    unit = "m²" if sample.plane.unit == "m" else "square map units"
    verdict = (
        f"{sample.column!r} is {where} {threshold:g} in a volume of about {best} (95% bounds: "
        f"{least} to {most}), in {unit} times the unit of depth. That is "
        f"{percentage(total[f'share_{where}'])} of all that lies {extent(axis)}."
    )
    volumes = _with_volumes(table, threshold, thickness)
    volumes = volumes.drop(columns=[f"area_{where}{end}" for end in _ENDS])
    volumes.attrs = table.attrs | {"total": total, "verdict": verdict}
    return volumes


def _slice_columns(axis: Axis) -> dict[str, np.ndarray]:
    """Each slice's name, and its date or its middle."""
    slices = axis.slices
    along = axis.times if len(axis.edges) else slices.to_numpy()
    return {"slice": np.array(axis.labels, dtype=object), str(slices.name): along}


def _with_volumes(table: GeoDataFrame, threshold: float, thickness: float) -> GeoDataFrame:
    where = side(threshold)
    volumes = {f"volume_{where}{end}": table[f"area_{where}{end}"] * thickness for end in _ENDS}
    return table.assign(**volumes)
