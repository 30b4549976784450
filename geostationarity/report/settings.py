"""The arguments of an analysis as the summary records them, and as a call that repeats it."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Integral, Real
from typing import Any

from geostationarity.tools.common.covariance import Covariance


def recorded(value: Any, name: str) -> Any:
    """An argument as JSON. A table or a geometry in memory is recorded as ``<name>``."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        if name == "limits" and math.isinf(value):
            return None  # an open end, in the form that `analyze` takes back
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, Covariance):
        return asdict(value)
    if isinstance(value, Mapping):
        return {str(key): recorded(each, name) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [recorded(each, name) for each in value] or None
    return f"<{name}>"


def python_call(points: str, column: str, parameters: dict[str, Any], seed: int) -> str:
    def source(value: Any, name: str) -> str:
        if name == "covariance" and isinstance(value, dict):
            return f"geostationarity.{Covariance(**value)!r}"
        return name if value == f"<{name}>" else repr(value)

    given = {
        name: value for name, value in parameters.items() if value is not None or name == "regions"
    }
    keywords = ", ".join(f"{name}={source(value, name)}" for name, value in given.items())
    return (
        f"geostationarity.analyze({source(points, 'points')}, {column!r}, {keywords}, rng={seed})"
    )
