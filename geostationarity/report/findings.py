"""All that one analysis found, and its answer in plain words."""

from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame

from geostationarity.core.choices import LEVEL
from geostationarity.tools.change_zones import Zones
from geostationarity.tools.kriged_grid import KrigedGrid
from geostationarity.tools.kriging import KrigingModel
from geostationarity.tools.results import Result
from geostationarity.tools.segmentation import Segmentation
from geostationarity.tools.stationarity import StationarityTest
from geostationarity.tools.validation import Validation


@dataclass(frozen=True, eq=False)
class RunRecord:
    """``command`` is the command line or the Python call that reproduces the run."""

    notes: tuple[str, ...]
    parameters: dict[str, Any]
    seed: int
    command: str


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Result):
    """``test`` alone decides the verdict; ``other_tests`` are shown beside it."""

    column: str
    n_points: int
    title: str
    units: str | None
    threshold: float | None
    test: StationarityTest
    other_tests: tuple[StationarityTest, ...]
    segmentation: Segmentation
    validation: Validation
    model: KrigingModel
    grid: KrigedGrid
    study_area: GeoDataFrame | None
    areas: GeoDataFrame | None
    zones: Zones
    published: tuple[StationarityTest, Segmentation] | None
    _workings: RunRecord

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._workings.notes, *self.grid.notes)

    @property
    def pvalue(self) -> float:
        return self.test.pvalue

    @property
    def n_regions(self) -> int:
        return self.segmentation.n_regions

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        if self.pvalue > LEVEL:
            return f"{self.test.verdict} The map uses one model."
        if self.n_regions == 1 < self._workings.parameters["max_regions"]:
            return f"{self.test.verdict} No border stands out, so the map is left as one region."
        return f"{self.test.verdict} {self.segmentation.verdict}"
