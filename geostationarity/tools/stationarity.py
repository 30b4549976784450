"""Is one model enough for the whole map?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import DEFAULT_SIMULATIONS, LEVEL, TEST_METHODS
from geostationarity.core.errors import InputError, check_choice
from geostationarity.core.limits import MAX_FOURIER_POINTS
from geostationarity.core.montecarlo import Rng, check_simulations, seed_from
from geostationarity.core.parallel import Progress, Runner, one_blas_thread
from geostationarity.core.wording import p_phrase
from geostationarity.gaussian.covariance import Covariance
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.methods.fourier import OFFSETS, Complexes
from geostationarity.methods.named_tests import Outcome, run_test
from geostationarity.methods.outliers import CleanFit
from geostationarity.sample.values import NoData
from geostationarity.tools.inputs import Covariates, Points, load_sample
from geostationarity.tools.study import FEW_POINTS, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With the default simulations, p-values within two standard errors of the level.
_BORDERLINE = (0.036, 0.064)
_WHAT_VARIES = {
    "variance": "What varies most is the variance: values scatter more in some parts.",
    "range": "What varies most is the range: values stay alike over longer distances in places.",
}


@dataclass(frozen=True, eq=False, repr=False)
class StationarityTest:
    """The result of `stationarity_test`.

    Attributes
    ----------
    pvalue, statistic, null_distribution
        A p-value of 0.05 or less is evidence that one model is not enough.
    varies
        "variance" or "range" when the score test finds a change, else None.
    transform, covariance
        The single model that was tested; the covariance is of the transformed values.
    coefficients
        For the Fourier tests, a table of the standardised coefficients; else None.
    """

    column: str
    n_points: int
    method: str
    pvalue: float
    statistic: float
    null_distribution: Floats
    varies: str | None
    transform: str
    shift: float
    covariance: Covariance
    coefficients: pd.DataFrame | None
    notes: tuple[str, ...]
    _study: Study
    _fit: CleanFit

    def __repr__(self) -> str:
        return f"<StationarityTest ({self.method}, {self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        evidence = p_phrase(self.pvalue)
        if self.pvalue > LEVEL:
            return f"There is no evidence against one model for {self.column!r} ({evidence})."
        found = (
            f"One model is not enough for {self.column!r} ({evidence}): "
            "the way it varies changes across the map."
        )
        return f"{found} {_WHAT_VARIES[self.varies]}" if self.varies else found

    @property
    def outliers(self) -> pd.Series:
        """True for the isolated outliers that were set aside, on the index of the points."""
        return self._study.series("outlier", self._fit.outliers, False)

    @property
    def points(self) -> GeoDataFrame:
        """The points with the fields ``local_roughness`` and ``outlier``."""
        return self._study.points(self._fit)

    def summary(self) -> dict[str, Any]:
        """What the command line prints with ``--json``."""
        return {
            "column": self.column,
            "n_points": self.n_points,
            "method": self.method,
            "pvalue": self.pvalue,
            "statistic": self.statistic,
            "simulations": len(self.null_distribution),
            "varies": self.varies,
            "n_outliers": int(self._fit.outliers.sum()),
            "transform": self.transform,
            "shift": self.shift,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoPackage with the layer ``points`` and the table ``tests``."""
        points = self.points
        style = layer_styles.graduated_points("local_roughness", points["local_roughness"])
        layers = [Layer("points", points, style), Layer("tests", tests_table([self.summary()]))]
        write_geopackage(path, layers, overwrite=overwrite)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the statistic against its null distribution, or the Fourier coefficients."""
        from geostationarity.drawing import evidence_charts

        if self.coefficients is not None:
            return evidence_charts.draw_coefficients(self.coefficients, ax)
        return evidence_charts.draw_null(self.statistic, self.null_distribution, self.pvalue, ax)


def stationarity_test(
    points: Points,
    column: str | None = None,
    *,
    method: str = "score",
    boundary: Any = None,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> StationarityTest:
    """Test whether one covariance model fits ``column`` over the whole map.

    ``method`` is "score" (the most powerful), "voronoi" (Tzeng, Chen and Huang), or "fourier" or
    "fourier-variance" (Bandyopadhyay and Subba Rao). The other keywords are the shared ones of
    docs/reference.md. For many columns, see `stationarity_table`.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points, _ = gst.datasets.colorado()
    >>> gst.stationarity_test(points, "precip").pvalue < 0.01
    True
    """
    if isinstance(column, list | tuple):
        raise InputError("This tests one column. For several, call stationarity_table.")
    check_choice("method", method, TEST_METHODS)
    check_simulations(simulations)
    seed = seed_from(rng)
    sample = load_sample(points, column, boundary=boundary, covariates=covariates, nodata=nodata)
    with one_blas_thread():
        study = Study.of(sample, transform, nugget)
        return assess(study, method, simulations, seed, Runner(executor, progress))


def assess(
    study: Study, method: str, simulations: int, seed: int, runner: Runner
) -> StationarityTest:
    check_size(study, method)
    return from_outcome(study, method, run_test(study.fits, method, simulations, seed, runner))


def check_size(study: Study, method: str) -> None:
    if method == "fourier" and len(study.fits.data) > MAX_FOURIER_POINTS:
        raise InputError(
            f"The fourier test takes up to {MAX_FOURIER_POINTS:,} points, and there are "
            f"{len(study.fits.data):,}. Use the default method."
        )


def from_outcome(study: Study, method: str, outcome: Outcome) -> StationarityTest:
    test, fit, n_points = outcome.test, outcome.fit, len(study.fits.data)
    notes = study.notes_with_outliers(fit)
    if test.pvalue > LEVEL and n_points < FEW_POINTS:
        notes.add(f"With only {n_points} points, the test misses all but very large changes.")
    if _BORDERLINE[0] <= test.pvalue <= _BORDERLINE[1]:
        notes.add(f"The {method} test is a close call: another seed could change its verdict.")
    return StationarityTest(
        column=study.sample.column,
        n_points=n_points,
        method=method,
        pvalue=test.pvalue,
        statistic=test.statistic,
        null_distribution=test.null_distribution,
        varies=outcome.varies if test.pvalue <= LEVEL else None,
        transform=fit.model.transform.name,
        shift=fit.model.transform.shift,
        covariance=fit.model.covariance,
        coefficients=_coefficient_table(outcome.coefficients),
        notes=tuple(notes),
        _study=study,
        _fit=fit,
    )


def tests_table(summaries: list[dict[str, Any]]) -> pd.DataFrame:
    """The GeoPackage table ``tests``: a row for each test."""
    fields = ["column", "method", "n_points", "statistic", "pvalue", "transform", "verdict"]
    return pd.DataFrame(summaries, columns=fields)


def _coefficient_table(coefficients: Complexes | None) -> pd.DataFrame | None:
    if coefficients is None:
        return None
    table = pd.DataFrame(OFFSETS, columns=["east", "north"])
    return table.assign(real=coefficients.real, imaginary=coefficients.imag)
