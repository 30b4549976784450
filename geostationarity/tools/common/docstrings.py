"""Give public docstrings the parameters and attributes that many of them share."""

import inspect
import re
from collections.abc import Iterable
from typing import Any, TypeVar

from geostationarity.tools.common.options import PARAMETERS

Public = TypeVar("Public")

_MARK = "{shared}"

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
    The scale on which the values were modelled: "none", "sqrt", "log" or "flexible".
shift : float
    Always 0: the flexible transform serves where a shifted logarithm would.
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
    known = _entries(_ATTRIBUTES if inspect.isclass(public) else PARAMETERS) | own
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
