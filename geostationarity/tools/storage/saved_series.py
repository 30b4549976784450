"""Save a fitted series in the file of a saved model, and rebuild it without fitting."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries

from geostationarity.core.errors import InputError, Notes
from geostationarity.engine.covariance.space_time import SCALES, SILLS
from geostationarity.engine.model.local_variance import LocalVariance
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.io.model_file import ModelFile, damaged, write_model_file
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.methods.series.kriger import SeriesKriger
from geostationarity.methods.series.persistence import Persistence
from geostationarity.methods.series.variance import SeriesVariance
from geostationarity.sample.axis import Axis, AxisColumns
from geostationarity.sample.sample import SeriesRows
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.storage.saved_model import FAULTS
from geostationarity.tools.storage.stored_kriger import (
    describe_layout,
    describe_model,
    describe_scale,
    rebuild_layout,
    rebuild_model,
    rebuild_scale,
)
from geostationarity.tools.storage.stored_sample import (
    describe_sample,
    rebuild_sample,
    with_saved_strengths,
)


@dataclass(frozen=True, eq=False)
class SeriesWorkings:
    study: SeriesStudy
    kriger: SeriesKriger
    clip: bool


def save_series(
    work: SeriesWorkings, notes: tuple[str, ...], path: PathLike, overwrite: bool
) -> None:
    study, kriger, sample, axis = work.study, work.kriger, work.study.sample, work.study.axis
    stored, variance = (
        describe_sample(sample, kriger.space, Path(path).expanduser().resolve().parent),
        kriger.local_variance,
    )
    assert sample.series is not None
    scale, by_cell = describe_scale(kriger)
    points = stored.points | {name: values[study.cell] for name, values in by_cell.items()}
    points |= {f"at_{n + 1}": values for n, values in enumerate(sample.series.ends.T)}
    points |= {f"covariate_{n + 1}": values for n, values in enumerate(sample.series.covariates.T)}
    local, sites = variance.by_place, stored.sites | {"variance_factor": variance.by_station}
    sites |= {} if local is None else {"squared_error": local.squares}
    own = (*SILLS, *SCALES, "site_size", "step", "n_steady", "steady_weight")
    series = {
        "axis": asdict(axis),
        "model": describe_model(kriger.whole),
        "parts": {name: getattr(kriger.whole.covariance, name) for name in own},
        "allowance": kriger.krigers[0].inflation,
        "by_slice": variance.by_slice,
        "local_variance": None if local is None else local.shares,
        "persistence": asdict(kriger.persistence),
        "layout": describe_layout(variance.layout),
        "by_region": variance.by_region,
    }
    description = stored.description | scale | {"series": series, "clip": work.clip, "notes": notes}
    places = shapely.points(sample.plane.unproject(sample.xy)[sample.readings.site])
    style = layer_styles.graduated_points("value", sample.readings.value)
    content, places = ModelFile(description, points, sites), GeoSeries(places, crs=sample.plane.crs)
    write_model_file(path, content, places, style, [], overwrite=overwrite)


def read_series(content: ModelFile, file: Path) -> tuple[SeriesWorkings, tuple[str, ...]]:
    try:
        return _rebuilt(content, file.resolve().parent)
    except InputError:
        raise
    except FAULTS as error:
        raise damaged(file, repr(error)) from None


def _rebuilt(content: ModelFile, folder: Path) -> tuple[SeriesWorkings, tuple[str, ...]]:
    description, points, sites = content.description, content.points, content.sites
    entry, notes = description["series"], Notes(description["notes"])
    sample, saved = rebuild_sample(content, folder, notes), entry["axis"]
    columns = AxisColumns(saved["columns"]["kind"], tuple(saved["columns"]["names"]))
    axis = Axis(columns, saved["period"], np.array(saved["times"]), np.array(saved["edges"]))
    ends, covariates = (
        np.column_stack(
            [points["value"], *(points[name] for name in points if name.startswith(start))]
        )[:, 1:]
        for start in ("at_", "covariate_")
    )
    sample = replace(sample, series=SeriesRows(columns, ends, covariates))
    study = SeriesStudy.of(sample, axis, description["transform"]["name"], None)
    study.fits.data = with_saved_strengths(study.fits.data, description)
    first = np.unique(study.cell, return_index=True)[1]
    transform, latent = rebuild_scale(
        description, {name: each[first] for name, each in points.items()}
    )
    model, shares = (
        rebuild_model(entry["model"], transform, **entry["parts"]),
        entry["local_variance"],
    )
    stations = np.unique(sample.xy, axis=0)
    local = shares and LocalVariance.of(stations, sites["squared_error"], np.array(shares))
    variance = SeriesVariance(
        times=axis.times,
        by_slice=np.array(entry["by_slice"]),
        by_station=sites["variance_factor"],
        layout=rebuild_layout(entry["layout"]),
        by_region=np.array(entry["by_region"]),
        by_place=local,
        stations=Nearest(stations),
        same_place=entry["parts"]["site_size"],
    )
    data, persistence = study.fits.data, Persistence(**entry["persistence"])
    kriger = SeriesKriger.of(model, data, latent, entry["allowance"], variance, persistence)
    return SeriesWorkings(study, kriger, description["clip"]), tuple(notes)
