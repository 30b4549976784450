"""From points to a folder that can be handed on."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geostationarity.core.choices import (
    DEFAULT_FOLDS,
    DEFAULT_MAX_REGIONS,
    DEFAULT_SIMULATIONS,
    LEVEL,
)
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.montecarlo import Rng, check_simulations, seed_from
from geostationarity.core.parallel import Progress, Runner, one_blas_thread
from geostationarity.core.version import FORMAT_VERSION, __version__
from geostationarity.io.paths import PathLike
from geostationarity.io.write.atomic import check_output, staged_together, write_bytes, write_text
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.methods.kriging.folds import held_out_scores
from geostationarity.report.findings import Findings
from geostationarity.sample.values import NoData
from geostationarity.tools.change_zones import find_zones, zone_lattice, zone_layer
from geostationarity.tools.inputs import Covariates, Points, load_sample
from geostationarity.tools.kriging import choose_grid, krige
from geostationarity.tools.segmentation import (
    Segmentation,
    check_region_counts,
    region_layers,
    split,
)
from geostationarity.tools.stationarity import StationarityTest, assess, tests_table
from geostationarity.tools.study import Study
from geostationarity.tools.validation import Validation, score_layers, tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAYERS = ("regions", "points", "zones", "tests", "scores", "coverage")
_OTHER_FILES = ("regions.tif", "prediction.tif", "map.png", "report.html", "summary.json")
# Past this many points the published tests would take most of the time, and fewer folds hold
# out plenty.
_MANY_POINTS = 20_000
_FOLDS_FOR_MANY = 3


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Findings):
    """The result of `analyze`.

    Attributes
    ----------
    test, other_tests, segmentation, validation, model, grid, zones
        The results of the separate steps, as their own functions return them.
    """

    def __repr__(self) -> str:
        return f"<Analysis ({self.n_points:,} points): {self.verdict}>"

    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds."""
        summary = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "column": self.column,
            "n_points": self.n_points,
            "pvalue": self.pvalue,
            "n_regions": self.n_regions,
            "verdict": self.verdict,
            "notes": list(self.notes),
            "parameters": self._parameters,
            "seed": self._seed,
            "tests": [test.summary() for test in (self.test, *self.other_tests)],
            "segmentation": self.segmentation.summary(),
            "validation": self.validation.summary(),
            "kriging": self.model.summary(),
            "zones": self.zones.summary(),
        }
        if self._published is not None:
            test, segmentation = self._published
            summary["published"] = {"test": test.summary(), "segmentation": segmentation.summary()}
        return summary

    def save(
        self, folder: PathLike, *, overwrite: bool = False, executor: Executor | None = None
    ) -> None:
        """Write the layers, the rasters, a map, the report and the summary: all, or none.

        The prediction map is computed now, on ``executor`` if one is given.
        """
        from geostationarity.report.page import render_map, render_page

        folder = check_folder(folder, overwrite=overwrite)
        resolution = self._parameters["resolution"]
        with staged_together():
            write_geopackage(folder / "analysis.gpkg", self._layers(), overwrite=overwrite)
            regions = folder / "regions.tif"
            self.segmentation.to_file(regions, resolution=resolution, overwrite=overwrite)
            grid = replace(self.grid, _runner=Runner(executor))
            grid.to_file(folder / "prediction.tif", overwrite=overwrite)
            summary = json.dumps(self.summary(), indent=2, allow_nan=False)
            write_bytes(folder / "map.png", render_map(self), overwrite=overwrite)
            write_text(folder / "report.html", render_page(self), overwrite=overwrite)
            write_text(folder / "summary.json", summary + "\n", overwrite=overwrite)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the regions over the data."""
        return self.segmentation.plot(ax)

    def _layers(self) -> list[Layer]:
        tests = tests_table([test.summary() for test in (self.test, *self.other_tests)])
        zones = [zone_layer(self.zones)] if len(self.zones.zones) else []
        tables = [Layer("tests", tests), *score_layers(self.validation)]
        return [*region_layers(self.segmentation), *zones, *tables]


def analyze(
    points: Points,
    column: str | None = None,
    *,
    boundary: Any = None,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    resolution: float | None = None,
    max_regions: int = DEFAULT_MAX_REGIONS,
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Analysis:
    """Test, segment, cross-validate, krige and look for zones of abrupt change.

    If the default test finds no evidence against one model, the map uses one model. Call
    ``save`` on the result to write the layers and the report. The keywords are the shared ones
    of docs/reference.md.
    """
    check_simulations(simulations)
    check_region_counts(None, max_regions)
    seed, runner = seed_from(rng), Runner(executor, progress)
    sample = load_sample(points, column, boundary=boundary, covariates=covariates, nodata=nodata)
    study, notes = Study.of(sample, transform, nugget), Notes()
    mapped = _for_mapping(study, notes)
    # What cannot be mapped is refused now, not after the fitting.
    choose_grid(mapped.sample, resolution, None)
    zone_lattice(sample, None)
    with one_blas_thread():
        test = assess(study, "score", simulations, seed, runner.part(0.0, 0.1))
        others = _other_tests(study, simulations, seed, runner.part(0.1, 0.3), notes)
        one_model = test.pvalue > LEVEL
        n_regions = 1 if one_model else None
        regions = split(study, "likelihood", n_regions, max_regions, seed, runner.part(0.3, 0.4))
        validation = _validate(mapped, regions, int(max_regions), seed, runner.part(0.4, 0.7))
        model = krige(
            mapped, None if one_model else regions, seed, runner.part(0.7, 0.75), clip=True
        )
        zones = find_zones(study, simulations=simulations, seed=seed, runner=runner.part(0.75, 1.0))
    options = {
        "boundary": boundary,
        "transform": transform,
        "covariates": covariates,
        "nugget": nugget,
        "nodata": nodata,
        "resolution": resolution,
        "max_regions": max_regions,
        "simulations": simulations,
    }
    parameters = {name: _recorded(value, name) for name, value in options.items()}
    steps = (test.notes, regions.notes, notes, validation.notes, zones.notes)
    return Analysis(
        column=sample.column,
        n_points=test.n_points,
        test=test,
        other_tests=others,
        segmentation=regions,
        validation=validation,
        model=model,
        grid=model.grid(resolution),
        zones=zones,
        _notes=tuple(Notes(note for step in steps for note in step)),
        _parameters=parameters,
        _seed=seed,
        _command=_python_call(_recorded(points, "points"), sample.column, parameters, seed),
    )


def with_published_result(analysis: Analysis, runner: Runner) -> Analysis:
    """Add the analysis of Tzeng, Chen and Huang as they ran it: log values and no nugget."""
    study, seed = Study.of(analysis.test._study.sample, "log", 0.0), analysis._seed
    with one_blas_thread():
        test = assess(study, "voronoi", DEFAULT_SIMULATIONS, seed, runner.part(0.0, 0.8))
        regions = split(study, "voronoi", None, DEFAULT_MAX_REGIONS, seed, runner.part(0.8, 1.0))
    return replace(analysis, _published=(test, regions))


def check_folder(folder: PathLike, *, overwrite: bool, inputs: Iterable[object] = ()) -> Path:
    """Refuse a folder in which any of the files cannot or must not be written."""
    folder, inputs = Path(folder).expanduser(), list(inputs)
    check_output(folder / "analysis.gpkg", overwrite=overwrite, inputs=inputs, layers=_LAYERS)
    for name in _OTHER_FILES:
        check_output(folder / name, overwrite=overwrite, inputs=inputs)
    return folder


def _for_mapping(study: Study, notes: Notes) -> Study:
    """The study with only those covariates that are known in every cell."""
    sample = study.sample
    kept = [at for at, raster in enumerate(sample.covariate_rasters) if raster is not None]
    if len(kept) == len(sample.covariate_names):
        return study
    names = tuple(sample.covariate_names[at] for at in kept)
    left_out = ", ".join(repr(name) for name in sample.covariate_names if name not in names)
    notes.warn(
        f"The tests allow for {left_out}, but the prediction map and its validation do not: "
        "for that, give it as a raster."
    )
    rasters = tuple(sample.covariate_rasters[at] for at in kept)
    sample = replace(
        sample,
        covariates=sample.covariates[:, kept],
        covariate_names=names,
        covariate_rasters=rasters,
    )
    return Study.with_family(sample, study.fits.family)


def _other_tests(
    study: Study, simulations: int, seed: int, runner: Runner, notes: Notes
) -> tuple[StationarityTest, ...]:
    if len(study.fits.data) > _MANY_POINTS:
        notes.add(f"With over {_MANY_POINTS:,} points, the voronoi and fourier tests were not run.")
        return ()
    tests = []
    for method, part in (("voronoi", runner.part(0.0, 0.9)), ("fourier", runner.part(0.9, 1.0))):
        try:
            tests.append(assess(study, method, simulations, seed, part))
        except InputError as error:
            cause = str(error).partition(". ")[0]
            notes.add(f"The {method} test was not run. {cause}.")
    return tuple(tests)


def _validate(
    study: Study, regions: Segmentation, max_regions: int, seed: int, runner: Runner
) -> Validation:
    folds = DEFAULT_FOLDS if len(study.fits.data) <= _MANY_POINTS else _FOLDS_FOR_MANY
    scores = held_out_scores(study.fits, max_regions, folds, seed, runner)
    return tabulate(study, scores, folds, regions._layout, list(regions.regions["region"]), Notes())


def _recorded(value: Any, name: str) -> Any:
    """An argument as JSON. A table or a geometry in memory is recorded as ``<name>``."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): _recorded(each, name) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_recorded(each, name) for each in value] or None
    return f"<{name}>"


def _python_call(points: str, column: str, parameters: dict[str, Any], seed: int) -> str:
    def source(value: Any, name: str) -> str:
        return name if value == f"<{name}>" else repr(value)

    given = {name: value for name, value in parameters.items() if value is not None}
    keywords = ", ".join(f"{name}={source(value, name)}" for name, value in given.items())
    return (
        f"geostationarity.analyze({source(points, 'points')}, {column!r}, {keywords}, rng={seed})"
    )
