"""Is one model enough for the whole map?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.errors import InputError
from geostationarity.core.limits import MAX_FOURIER_POINTS
from geostationarity.core.notes import Code, having
from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.wording import p_phrase
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.io.write.attributes import with_index_as_columns
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.methods.stationarity.fourier import OFFSETS, Complexes
from geostationarity.methods.stationarity.named_tests import Outcome, run_test
from geostationarity.tools.common.covariance import Covariance, for_users
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import Result
from geostationarity.tools.common.study import FEW_POINTS, Study
from geostationarity.tools.common.understanding import scatter_with_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With the default simulations, p-values within two standard errors of the level.
_BORDERLINE = (0.036, 0.064)
_WHAT_VARIES = {
    "variance": "What varies most is the variance: values scatter more in some parts.",
    "range": "What varies most is the range: values stay alike over longer distances in places.",
}


@dataclass(frozen=True, eq=False)
class StationarityWorkings:
    study: Study
    fit: GaussianProcess


@documented
@dataclass(frozen=True, eq=False, repr=False)
class StationarityTest(Result):
    """The result of `stationarity_test`.

    Attributes
    ----------
    method : str
        The test that was run.
    pvalue : float
        0.05 or less is evidence that one model is not enough.
    varies : str or None
        "variance" or "range" when the score test finds a change.
    covariance : Covariance
        The single model that was tested, of the transformed values.
    coefficients : DataFrame or None
        For the Fourier tests, the standardised coefficients.
    outliers : Series
        True for the isolated outliers that were set aside, on the index of the points.
    points : GeoDataFrame
        Your points, on their index, with ``local_roughness`` and ``outlier``.
    {shared}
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
    _workings: StationarityWorkings

    def __repr__(self) -> str:
        return f"<StationarityTest ({self.method}, {self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        evidence = p_phrase(self.pvalue)
        found = f"There is no evidence against one model for {self.column!r} ({evidence})."
        if self.pvalue <= LEVEL:
            found = (
                f"One model is not enough for {self.column!r} ({evidence}): "
                "the way it varies changes across the map."
            )
        what = [_WHAT_VARIES[self.varies]] if self.varies else []
        if self.pvalue > LEVEL:
            work = self._workings
            what = [scatter_with_level(work.fit.model.transform, work.study.sample.values)]
        return " ".join(filter(None, [found, *what, *having(self.notes, Code.MISFIT)]))

    @property
    def outliers(self) -> pd.Series:
        """True for the isolated outliers that were set aside, on the index of the points."""
        return self._workings.study.series("outlier", self._workings.fit.outliers, False)

    @property
    def points(self) -> GeoDataFrame:
        """The points with the fields ``local_roughness`` and ``outlier``."""
        return self._workings.study.points(self._workings.fit)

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
            "varies": self.varies,
            "n_outliers": int(self._workings.fit.outliers.sum()),
            "transform": self.transform,
            "shift": self.shift,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoPackage with the layer ``points`` and the table ``tests``.

        Parameters
        ----------
        {shared}
        """
        points = with_index_as_columns(self.points)
        style = layer_styles.graduated_points("local_roughness", points["local_roughness"])
        layers = [Layer("points", points, style), Layer("tests", tests_table([self.summary()]))]
        write_geopackage(path, layers, overwrite=overwrite)

    @documented
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the statistic against its null distribution, or the Fourier coefficients.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.drawing import evidence_charts

        if self.coefficients is not None:
            return evidence_charts.draw_coefficients(self.coefficients, ax)
        return evidence_charts.draw_null(self.statistic, self.null_distribution, self.pvalue, ax)


@one_blas_thread()
def assess(study: Study, method: str, options: Options) -> StationarityTest:
    check_size(study, method)
    outcome = run_test(study.fits, method, options.simulations, options.seed, options.runner)
    return from_outcome(study, method, outcome)


def check_size(study: Study, method: str) -> None:
    study.check_default_method(method == "score")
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
    if method != "score" and study.fits.data.intervals is not None:
        notes.add(
            f"The {method} test was published for exact values of equal precision. Here it ran on "
            "one likely version of the hidden field, and may raise more false alarms than 1 in 20. "
            "Trust the default test."
        )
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
        shift=0.0,
        covariance=for_users(fit.model.covariance),
        coefficients=_coefficient_table(outcome.coefficients),
        notes=tuple(notes),
        _workings=StationarityWorkings(study, fit),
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
