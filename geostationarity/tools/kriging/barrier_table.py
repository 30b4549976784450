"""Which barriers mattered, and the size of the step across them."""

import json
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Bools
from geostationarity.core.errors import counted
from geostationarity.core.wording import rounded
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.sample import Sample

# A barrier matters if it makes the data this much likelier, in logs: odds of 20 to 1.
_MATTERS = 3.0
# Shares of the way along a line. They miss the round ones, where another line may cross.
_PROBES = np.linspace(0.0513, 0.9507, 11)


def barrier_table(sample: Sample, kriger: RegionalKriger) -> GeoDataFrame | None:
    fitted, shapes = kriger.space.barriers, sample.barriers
    if fitted is None or shapes is None or fitted.gains is None:
        return None
    steps = [np.nan] * (shapes.water is not None) + _steps(
        sample, kriger, list(shapes.lines), shapes.tolerance
    )
    columns = {
        "barrier": np.arange(1, len(steps) + 1),
        "kind": ["shore"] * (shapes.water is not None) + ["line"] * len(shapes.lines),
        "mattered": fitted.gains > _MATTERS,
        "step": np.where(fitted.strengths > 0, steps, np.multiply(steps, 0)),
        "strength": fitted.strengths * kriger.whole.covariance.extra_weight,
        "gain": fitted.gains,
    }
    return GeoDataFrame(columns, geometry=sample.plane.from_plane(shapes.shapes).array)


def barrier_records(table: GeoDataFrame | None) -> list[dict[str, Any]]:
    return (
        []
        if table is None
        else json.loads(table.drop(columns="geometry").to_json(orient="records"))
    )


def barrier_verdict(table: GeoDataFrame | None) -> str:
    if table is None:
        return ""
    mattered = table[table["mattered"]]
    if mattered.empty:
        return "No barrier clearly matters, so the map is much as it would be without."
    words = f"The data show {len(mattered):,} of {counted(len(table), 'barrier')} to matter"
    if mattered["step"].isna().all():
        return f"{words}: values are more alike through the water than across land."
    largest = mattered.loc[mattered["step"].idxmax()]
    return (
        f"{words}. The largest step is about {rounded(largest['step'])}, at barrier "
        f"{largest['barrier']}."
    )


def on_barriers(shapes: GeoSeries, table: GeoDataFrame | None) -> Bools:
    """Which shapes meet a line that matters, so that the map has their step already."""
    lines = [] if table is None else table.query("mattered and kind == 'line'").geometry
    return shapely.intersects(shapes.to_numpy(), shapely.union_all(lines))


def _steps(
    sample: Sample, kriger: RegionalKriger, lines: list[BaseGeometry], tolerance: float
) -> list[float]:
    """The largest difference of the map between a line's two sides, in the data's units."""
    if not lines:
        return []
    at, ahead = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(
                np.array(lines)[:, None], _PROBES + lead, normalized=True
            )
        )
        for lead in (0, 1e-4)
    )
    across = (ahead - at)[:, ::-1] * [1, -1]
    across *= (tolerance + 1e-4 * sample.plane.span) / np.hypot(*across.T)[:, None]
    # Both sides take the covariates of one point, so that only the barrier differs.
    data = kriger.krigers[0]
    covariates = np.tile(sample.covariates[Nearest(sample.xy).query(at)[1]], (2, 1))
    if sample.series is not None:
        covariates = np.column_stack(
            [covariates, np.full(len(covariates), np.median(data.places[:, 2]))]
        )
    sides = kriger.predict(np.vstack([at + across, at - across]), covariates).columns()[
        "prediction"
    ]
    steps = np.abs(sides[: len(at)] - sides[len(at) :]) * sample.area.contains(at)
    return steps.reshape(len(lines), -1).max(axis=1).tolist()
