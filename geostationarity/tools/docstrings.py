"""The text of the parameters and attributes that many public names share."""

import inspect
import re
from collections.abc import Iterable
from typing import Any, TypeVar

Public = TypeVar("Public")

_MARK = "{shared}"

_PARAMETERS = """
points : GeoDataFrame, DataFrame or path
    The measurements. A plain DataFrame needs coordinate columns.
column : str, optional
    The column with the values. By default, the only one that makes sense.
boundary : GeoDataFrame, GeoSeries, polygon or path, optional
    The study area, which clips the outputs. By default, a little more than the points' hull.
transform : {"auto", "none", "log", "sqrt"}, default "auto"
    The scale on which the values are modelled. "auto" takes the one that fits best.
covariates : str, path, dict or list of them, optional
    What the level follows, such as elevation: columns, rasters, or ``{column: raster}``.
nugget : float, optional
    A known variance of the measurement error, on the transformed scale. By default it is fitted.
nodata : float, str or list of them, optional
    Values that mean "missing", such as -9999.
covariance : Covariance, optional
    The model of the whole map, if it is known. It is of the values as they are, unless
    ``transform`` names another scale.
max_regions : int, default 6
    The most regions to try.
resolution : float, optional
    The side of a cell in metres, or in map units without a CRS. By default it suits the area.
like : path, optional
    A raster whose grid to copy, in place of ``resolution``.
threshold : float, optional
    Adds ``exceedance``, the probability that a new measurement lies above this value.
simulations : int, default 999
    The number of simulated maps behind a p-value.
rng : int, numpy.random.Generator or None, default 0
    The seed. The same seed gives the same result, and None a fresh one each time.
progress : callable, optional
    Called with the fraction done and the name of the stage.
executor : concurrent.futures.Executor, optional
    Where the work runs, such as a Dask client's ``get_executor()``. By default, local threads.
path : str or path
    The file to write.
overwrite : bool, default False
    Whether an existing file may be replaced.
ax : matplotlib.axes.Axes, optional
    Where to draw. By default, a new figure.
"""

_ATTRIBUTES = """
column : str
    The name of the values.
n_points : int
    The number of distinct locations that were used.
statistic : float
    The test statistic. The higher it is, the stronger the evidence.
null_distribution : ndarray
    The statistic of each simulated map.
transform : str
    The scale on which the values were modelled.
shift : float
    What was added to the values before the transform.
verdict : str
    The answer in plain words.
notes : tuple of str
    What was assumed, or done to the data.
"""


def documented(public: Public) -> Public:
    """Complete the section of a docstring that ends in ``{shared}``.

    It gets the shared parameters or attributes that it leaves out, and all are put in order.
    """
    if public.__doc__ is None:  # python -OO
        return public
    text = inspect.cleandoc(public.__doc__)
    end = text.index(_MARK)
    start = text.rindex("---\n", 0, end) + len("---\n")
    own = _entries(text[start:end])
    known = _entries(_ATTRIBUTES if inspect.isclass(public) else _PARAMETERS) | own
    names = dict.fromkeys([*_names(public), *own])
    section = "\n".join(known[name] for name in names if name in known)
    public.__doc__ = text[:start] + section + text[end + len(_MARK) :]
    return public


def _names(public: Any) -> Iterable[str]:
    if not inspect.isclass(public):
        return inspect.signature(public).parameters
    kinds = [kind for kind in public.__mro__ if kind.__module__.startswith("geostationarity")]
    return [name for kind in kinds for name in (*inspect.get_annotations(kind), *vars(kind))]


def _entries(text: str) -> dict[str, str]:
    found = re.finditer(r"^(\w+) : .*(?:\n    .*)+", text, re.MULTILINE)
    return {entry[1]: entry[0] for entry in found}
