"""Test many columns in one call, and allow for having tested many."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from geostationarity.core.choices import LEVEL
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.parallel import SERIAL
from geostationarity.core.wording import p_phrase
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.io.read.points import read_points
from geostationarity.methods.stationarity.named_tests import Outcome, run_test
from geostationarity.tools.common.inputs import Points
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.study import Study
from geostationarity.tools.stationarity.stationarity import check_size, from_outcome

_FIELDS = (
    "column",
    "n_points",
    "method",
    "pvalue",
    "adjusted_pvalue",
    "statistic",
    "simulations",
    "varies",
    "n_outliers",
    "transform",
    "shift",
    "verdict",
    "notes",
    "error",
)
_COUNTS = dict.fromkeys(("n_points", "simulations", "n_outliers"), "Int64")
# Columns are loaded this many at a time, which bounds memory and keeps a cluster busy.
_COLUMNS_AT_ONCE = 32


def assess_columns(
    points: Points, columns: Sequence[str], method: str, options: Options
) -> pd.DataFrame:
    names: list[Any] = list(dict.fromkeys(columns)) if is_list_like(columns) else [columns]
    if columns is None or not names:
        raise InputError("There are no columns to test. Name at least one.")
    if isinstance(points, str | os.PathLike):
        points = read_points(points, nodata=options.nodata)

    def load(name: str) -> Study | InputError:
        try:
            study = options.study(points, name)
            check_size(study, method)
        except InputError as error:
            return error
        return study

    run = partial(_test_column, method, options.simulations, options.seed)
    rows: list[dict[str, Any]] = []
    for start in range(0, len(names), _COLUMNS_AT_ONCE):
        group = {name: load(name) for name in names[start : start + _COLUMNS_AT_ONCE]}
        runner = options.runner.part(start / len(names), (start + len(group)) / len(names))
        ready = [study.fits for study in group.values() if isinstance(study, Study)]
        rows += _rows(group, method, runner.map("Testing columns", run, ready))
    return _adjusted(rows)


def _test_column(
    method: str, simulations: int, seed: int, fits: ModelSelection
) -> Outcome | InputError:
    try:
        return run_test(fits, method, simulations, seed, SERIAL)
    except InputError as error:
        return error


def _rows(
    group: dict[str, Study | InputError], method: str, outcomes: Iterator[Outcome | InputError]
) -> Iterator[dict[str, Any]]:
    for name, study in group.items():
        outcome = next(outcomes) if isinstance(study, Study) else study
        if isinstance(study, Study) and isinstance(outcome, Outcome):
            yield from_outcome(study, method, outcome).summary()
        else:
            verdict = f"Column {name!r} was not tested. {outcome}"
            failure = {"column": str(name), "method": method, "verdict": verdict, "notes": []}
            yield {**failure, "error": str(outcome)}


def _adjusted(rows: list[dict[str, Any]]) -> pd.DataFrame:
    tested = [row for row in rows if "error" not in row]
    if not tested:
        raise InputError(f"No column could be tested. {rows[0]['error']}")
    warnings = Notes()
    for row in rows:
        if "error" in row:
            warnings.warn(row["verdict"])
    pvalues = np.array([row["pvalue"] for row in tested])
    from scipy.stats import false_discovery_control  # slow to import

    for row, adjusted in zip(tested, np.atleast_1d(false_discovery_control(pvalues)), strict=True):
        row["adjusted_pvalue"] = float(adjusted)
        if row["pvalue"] <= LEVEL < adjusted:
            row["varies"] = None
            row["verdict"] = (
                f"There is no evidence against one model for {row['column']!r} after allowing "
                f"for {len(tested):,} tests (adjusted {p_phrase(adjusted)})."
            )
    return pd.DataFrame(rows, columns=_FIELDS).astype(_COUNTS).set_index("column")
