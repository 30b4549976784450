"""All that one analysis found."""

import datetime
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame

from geostationarity.core.choices import LEVEL
from geostationarity.sample.sample import Sample
from geostationarity.tools.areas.suggestions import USEFUL_GAIN
from geostationarity.tools.changes.change_zones import Zones
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.common.study import Study
from geostationarity.tools.grids.cells import Cells, Colours
from geostationarity.tools.grids.kriged_grid import KrigedGrid
from geostationarity.tools.kriging.kriging_model import KrigingModel
from geostationarity.tools.regions.segmentation import Segmentation
from geostationarity.tools.stationarity.stationarity import StationarityTest
from geostationarity.tools.validation.validation import Validation
from geostationarity.tools.variogram.variogram import Variogram


@dataclass(frozen=True, eq=False)
class RunRecord:
    """``command`` says how to reproduce the run. ``drawn`` is the map, coarser if it is large.

    ``way`` is the row of the validation that scores the map.
    """

    notes: tuple[str, ...]
    parameters: dict[str, Any]
    seed: int
    command: str
    date: datetime.date
    drawn: KrigedGrid
    study: Study
    way: str
    style: MapStyle


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Result):
    """``test`` alone decides the verdict; ``other_tests`` are shown beside it."""

    column: str
    n_points: int
    title: str
    units: str | None
    threshold: float | None
    test: StationarityTest | None
    other_tests: tuple[StationarityTest, ...]
    segmentation: Segmentation
    validation: Validation
    model: KrigingModel
    grid: KrigedGrid
    study_area: GeoDataFrame | None
    areas: GeoDataFrame | None
    suggestions: GeoDataFrame | None
    zones: Zones | None
    variogram: Variogram
    published: tuple[StationarityTest, Segmentation] | None
    _workings: RunRecord

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._workings.notes, *self.grid.notes)

    @property
    def pvalue(self) -> float | None:
        return None if self.test is None else self.test.pvalue

    @property
    def n_regions(self) -> int:
        return self.segmentation.n_regions


def sample_of(findings: Findings) -> Sample:
    """With every covariate, also those that the map could not use."""
    return workings(findings).study.sample


def found_change(findings: Findings) -> bool:
    return findings.pvalue is not None and findings.pvalue <= LEVEL


def is_binary(findings: Findings) -> bool:
    return workings(findings).study.recording.domain.is_binary


def is_chance(findings: Findings) -> bool:
    """Whether the values are 0 or 1, so that the map is of the chance of a 1."""
    return workings(findings).study.recording.domain.is_zero_or_one


def value_colours(findings: Findings) -> Colours:
    """The range and the ramp of the map, which the points share wherever they are drawn."""
    cells = drawn_cells(findings)
    return cells.colours_of(cells.main_band, workings(findings).style)


def drawn_cells(findings: Findings) -> Cells:
    return workings(workings(findings).drawn)


def subject(findings: Findings) -> str:
    """The variable as the reader knows it."""
    return workings(findings).style.name or findings.column


def typeset(findings: Findings, sentence: str) -> str:
    """A column gets the quotation marks of print in place of Python's, and a given name none."""
    name = workings(findings).style.name
    if not name:
        return sentence.replace(repr(findings.column), f"“{findings.column}”")
    return sentence.replace(repr(findings.column), name).replace(repr(name), name)


def map_scores(findings: Findings) -> dict[str, float]:
    """The held-out scores of the kind of kriging that made the map."""
    return dict(findings.validation.loc[workings(findings).way])


def regional_gain(findings: Findings) -> float:
    """The share by which error bars that vary by place lowered the interval score."""
    scores = findings.validation["interval_score"]
    return float((scores["stationary"] - scores["regional"]) / (scores["stationary"] or 1.0))


def more_samples_help(findings: Findings) -> bool:
    places = findings.suggestions
    return places is not None and bool(places["total_gain"].iloc[-1] >= USEFUL_GAIN)


def sound_zones(findings: Findings) -> int:
    """The zones that no odd value, wide scatter or slope explains away."""
    return 0 if findings.zones is None else int((findings.zones.zones["caution"] == "").sum())


def has_zones(findings: Findings) -> bool:
    return findings.zones is not None and not findings.zones.zones.empty


def notes_of_test(findings: Findings) -> tuple[str, ...]:
    return () if findings.test is None else findings.test.notes
