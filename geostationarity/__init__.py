"""Is one spatial model enough for this map, and if not, where does it change?

The names in ``__all__`` are the public API. Every submodule but ``datasets`` is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.core.version import __version__

if TYPE_CHECKING:
    from geostationarity import datasets
    from geostationarity.gaussian.covariance import Covariance
    from geostationarity.io.read.points import read_points
    from geostationarity.tools.analysis import Analysis, analyze
    from geostationarity.tools.break_lines import TrendBreaks, trend_breaks
    from geostationarity.tools.change_zones import Zones, abrupt_change_zones
    from geostationarity.tools.kriged_grid import KrigedGrid
    from geostationarity.tools.kriging import KrigingModel, fit_kriging
    from geostationarity.tools.screening import stationarity_table
    from geostationarity.tools.segmentation import Segmentation, segment
    from geostationarity.tools.simulation import simulate
    from geostationarity.tools.stationarity import StationarityTest, stationarity_test
    from geostationarity.tools.validation import Validation, cross_validate

__all__ = [
    "Analysis",
    "Covariance",
    "DataWarning",
    "InputError",
    "KrigedGrid",
    "KrigingModel",
    "Segmentation",
    "StationarityTest",
    "TrendBreaks",
    "Validation",
    "Zones",
    "__version__",
    "abrupt_change_zones",
    "analyze",
    "cross_validate",
    "datasets",
    "fit_kriging",
    "read_points",
    "segment",
    "simulate",
    "stationarity_table",
    "stationarity_test",
    "trend_breaks",
]

# Names are imported on first use, so that `--help` does not wait for geopandas.
_HOMES = {
    "tools.analysis": ("Analysis", "analyze"),
    "tools.break_lines": ("TrendBreaks", "trend_breaks"),
    "gaussian.covariance": ("Covariance",),
    "io.read.points": ("read_points",),
    "tools.kriged_grid": ("KrigedGrid",),
    "tools.kriging": ("KrigingModel", "fit_kriging"),
    "tools.screening": ("stationarity_table",),
    "tools.segmentation": ("Segmentation", "segment"),
    "tools.simulation": ("simulate",),
    "tools.stationarity": ("StationarityTest", "stationarity_test"),
    "tools.validation": ("Validation", "cross_validate"),
    "tools.change_zones": ("Zones", "abrupt_change_zones"),
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module(f"{__name__}.datasets")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
