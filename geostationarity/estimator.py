"""Kriging as a scikit-learn regressor. It works without scikit-learn too."""

from typing import Any

import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from numpy.typing import ArrayLike

from geostationarity.api import fit_kriging
from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.tools.common.covariance import Covariance

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.exceptions import NotFittedError
except ImportError:
    NotFittedError = InputError
    BaseEstimator, RegressorMixin = type("BaseEstimator", (), {}), type("RegressorMixin", (), {})


class KrigingRegressor(RegressorMixin, BaseEstimator):
    """Kriging for a scikit-learn ``Pipeline`` or ``cross_val_score``.

    The first two columns of ``X`` are x and y, and any others are covariates. The fitted
    `KrigingModel` is ``model_``.

    Parameters
    ----------
    crs : CRS, str or int, optional
        What x and y are in. Without one, they are planar.
    covariance, transform_values, regions, nugget
        As ``covariance``, ``transform``, ``regions`` and ``nugget`` in `fit_kriging`. To
        scikit-learn, an attribute called ``transform`` would make this a transformer.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points = gst.simulate(n=40)
    >>> xy = points.get_coordinates()
    >>> gst.KrigingRegressor().fit(xy, points["value"]).predict(xy[:3]).shape
    (3,)
    """

    crs: Any
    covariance: Covariance | str | None
    transform_values: str
    regions: Any
    nugget: float | None

    def __init__(
        self,
        *,
        crs: Any = None,
        covariance: Covariance | str | None = None,
        transform_values: str = "auto",
        regions: Any = "auto",
        nugget: float | None = None,
    ) -> None:
        self.crs = crs
        self.covariance = covariance
        self.transform_values = transform_values
        self.regions = regions
        self.nugget = nugget

    def fit(self, X: ArrayLike, y: ArrayLike) -> "KrigingRegressor":
        """Fit the model.

        Parameters
        ----------
        X : array or DataFrame
            A row for each point: x, y and any covariates.
        y : array or Series
            The values.

        Returns
        -------
        KrigingRegressor
            Itself.
        """
        points, values = self._points(X), np.ravel(y)
        if len(values) != len(points):
            raise InputError(f"X has {len(points):,} rows and y {len(values):,}. Give as many.")
        covariates = list(points.columns.drop("geometry"))
        self.model_ = fit_kriging(
            points.assign(value=values),
            "value",
            covariates=covariates,
            covariance=self.covariance,
            transform=self.transform_values,
            regions=self.regions,
            nugget=self.nugget,
        )
        self.n_features_in_, self._columns = 2 + len(covariates), getattr(X, "columns", None)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """Predict the mean, which has the least squared error.

        Parameters
        ----------
        X : array or DataFrame
            With the columns that were fitted.
        return_std : bool, default False
            Whether to give the standard deviation of a new measurement too.

        Returns
        -------
        ndarray or pair of ndarray
            The mean at each row, and maybe its standard deviation.
        """
        if not hasattr(self, "model_"):
            raise NotFittedError("This regressor is not fitted. Call fit() first.")
        points = self._points(X)
        if (width := points.shape[1] + 1) != self.n_features_in_:
            raise InputError(f"X has {width} columns. Give the {self.n_features_in_} of the fit.")
        columns = getattr(X, "columns", None)
        if not (columns is None or self._columns is None or list(columns) == list(self._columns)):
            raise InputError(f"X has the columns {list(columns)}. Give {list(self._columns)}.")
        found = self.model_.predict(points)
        mean, std = found["expected"].to_numpy(), found["std"].to_numpy()
        return (mean, std) if return_std else mean

    def _points(self, table: ArrayLike) -> GeoDataFrame:
        try:
            numbers = np.asarray(table, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                "X holds something other than numbers. Give columns for x and y, as "
                "get_coordinates() does, and encode any classes."
            ) from None
        if numbers.ndim != 2 or numbers.shape[1] < 2:
            raise InputError(f"X has the shape {numbers.shape}. Give columns for x and y.")
        covariates = {f"feature_{at}": numbers[:, at] for at in range(2, numbers.shape[1])}
        return GeoDataFrame(covariates, geometry=points_from_xy(*numbers.T[:2]), crs=self.crs)
