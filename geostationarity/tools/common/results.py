"""What all results share: their view in a notebook, and the way to their workings."""

from html import escape
from typing import Protocol, TypeVar

import pandas as pd

Workings_co = TypeVar("Workings_co", covariant=True)

_SHOWN_ROWS = 12


class Result:
    """Shows a result's verdict, its main table if it has one, and its notes."""

    def _main_table(self) -> pd.DataFrame | None:
        return None

    def _repr_html_(self) -> str:
        verdict = getattr(self, "verdict", "")
        parts = [f"<p><strong>{type(self).__name__}</strong> {escape(verdict)}</p>"]
        table = self._main_table()
        if table is not None and len(table):
            plain = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
            parts.append(plain.to_html(index=False, max_rows=_SHOWN_ROWS, float_format=_number))
        if notes := "".join(f"<li>{escape(note)}</li>" for note in getattr(self, "notes", ())):
            parts.append(f"<ul>{notes}</ul>")
        # The classes stop Jupyter from reading dollar signs in a column's name as TeX.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class HasWorkings(Protocol[Workings_co]):
    @property
    def _workings(self) -> Workings_co: ...


def workings(result: HasWorkings[Workings_co]) -> Workings_co:
    """The record that a result keeps for the rest of the package, and does not promise to users."""
    return result._workings  # noqa: SLF001


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
