"""The variables of a NetCDF file, which GDAL shows only if they form a raster."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError
from geostationarity.io.paths import first_bytes, unreadable

_CLASSIC_STARTS = (b"CDF\x01", b"CDF\x02")
NETCDF_STARTS = (*_CLASSIC_STARTS, b"CDF\x05", b"\x89HDF")
_FAILURES = (OSError, RuntimeError, ValueError, TypeError, LookupError, OverflowError)


@dataclass(frozen=True, eq=False)
class Variable:
    """``sizes`` are by dimension. ``stored`` reads the values, while the file is open."""

    sizes: dict[str, int]
    attributes: dict[str, Any]
    stored: Callable[[], np.ndarray]

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """Raises `ImportError` if the file needs the package netCDF4, and that is missing."""
    is_classic = first_bytes(path).startswith(_CLASSIC_STARTS)
    try:
        with captured_warnings(), (_classic if is_classic else _version_4)(path) as variables:
            yield variables
    except InputError:
        raise
    except _FAILURES as error:
        raise unreadable(path, "NetCDF", error) from None


@contextmanager
def _classic(path: Path) -> Iterator[dict[str, Variable]]:
    def stored(name: str) -> np.ndarray:
        data = file.variables[name].data
        return np.array(data, dtype=data.dtype.newbyteorder("="))

    def described(name: str) -> Variable:
        variable = file.variables[name]
        attributes = {
            key: value.decode(errors="replace") if isinstance(value, bytes) else value
            for key, value in vars(variable)["_attributes"].items()
        }
        sizes = _sizes(variable, variable.typecode() == "c")
        return Variable(sizes, attributes, partial(stored, name))

    with path.open("rb") as handle, netcdf_file(handle, mmap=True) as file:
        # SciPy reads names as Latin-1, and the format has them in UTF-8.
        yield {
            name.encode("latin-1").decode(errors="replace"): described(name)
            for name in file.variables
        }


@contextmanager
def _version_4(path: Path) -> Iterator[dict[str, Variable]]:
    import netCDF4

    # On Windows the library cannot open every name that has accents.
    content = path.read_bytes() if sys.platform == "win32" and not str(path).isascii() else None
    with netCDF4.Dataset(path if content is None else "memory", memory=content) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield {
            name: Variable(
                _sizes(each, each.dtype == "S1"),
                {key: each.getncattr(key) for key in each.ncattrs()},
                partial(np.asarray, each) if each.dtype is not str else partial(_strings, each),
            )
            for name, each in file.variables.items()
        }


def _strings(variable: Any) -> np.ndarray:
    return np.asarray(variable[...], dtype=object)


def _sizes(variable: Any, is_characters: bool) -> dict[str, int]:
    """The last dimension of characters is the length of a text, and no axis of the data."""
    pairs = list(zip(variable.dimensions, variable.shape, strict=True))
    return dict(pairs[:-1] if is_characters else pairs)
