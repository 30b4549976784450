"""Which measurement a column of units, limits or flags is about."""

import re
from collections.abc import Collection, Hashable, Sequence

import pandas as pd

from geostationarity.sample.columns import holds_numbers
from geostationarity.sample.names import axis_of, is_identifier, words_of

# These words of a name do not say which substance it is about.
_PLAIN_WORDS = frozenset(
    {"result", "results", "value", "val", "va", "conc", "concentration", "amount", "reading"}
    | {"measure", "measurement", "measured", "reported", "report", "final", "numeric"}
    | {"code", "cd", "text", "name", "label", "status", "of", "lab", "sample", "std", "standard"}
    | {"parameter", "parm", "analyte", "determinand", "wert", "messwert", "valeur", "valor"}
)
# Numbers that stand beside a result, and may have units of their own.
_CIRCUMSTANCES = frozenset(
    {"depth", "top", "bottom", "screen", "interval", "elevation", "elev", "altitude", "height"}
    | {"vertical", "horizontal", "accuracy", "distance", "area", "volume", "weight", "dilution"}
    | {"year", "month", "day", "time", "duration", "error", "uncertainty", "precision"}
)


def subject(name: Hashable, *roles: re.Pattern[str]) -> set[str]:
    """The words of a name that say what it is about: "zinc" in "zinc_result_unit (dry)"."""
    words = " ".join(words_of(re.sub(r"(?<=.)[(\[].*[)\]]", "", str(name))))
    for role in roles:
        words = role.sub(" ", words)
    return set(words.split()) - _PLAIN_WORDS


def _is_measurement(cells: pd.Series) -> bool:
    name = cells.name
    is_other = is_identifier(name) or axis_of(name) or subject(name) & _CIRCUMSTANCES
    return not is_other and holds_numbers(cells)


class Subjects:
    """For one ``column`` of a table. The ``describing`` columns are not measurements."""

    def __init__(
        self, table: pd.DataFrame, column: Hashable, describing: Collection[Hashable]
    ) -> None:
        self._names, self._column, self._about = list(table.columns), column, subject(column)
        skipped = {*describing, *table.attrs.get("coordinate_columns", ())}
        self._measured = [
            name
            for name, cells in table.items()
            if name == column or (name not in skipped and _is_measurement(cells))
        ]

    def own(self, names: Sequence[Hashable], *roles: re.Pattern[str]) -> list[Hashable]:
        """Those that are about the column: by their names, or else by their places."""
        about = {name: subject(name, *roles) for name in names}
        if named := [name for name in names if about[name] and about[name] <= self._about]:
            most = max(len(about[name]) for name in named)
            return [name for name in named if len(about[name]) == most]
        # A reader numbers repeated names, as in "unit_2".
        if plain := [name for name in names if all(map(str.isdecimal, about[name]))]:
            return [name for name in plain if not self._about or self._column in self._owners(name)]
        return [] if self._about else self.unclaimed(names, *roles)

    def unclaimed(self, names: Sequence[Hashable], *roles: re.Pattern[str]) -> list[Hashable]:
        """Those whose names speak of no other measurement."""
        others = [
            each for name in self._measured if name != self._column and (each := subject(name))
        ]

        def is_claimed(words: set[str]) -> bool:
            is_named = bool(words) and any(words <= each or each <= words for each in others)
            return is_named or bool(words & _CIRCUMSTANCES - self._about)

        return [name for name in names if not is_claimed(subject(name, *roles))]

    def _owners(self, companion: Hashable) -> list[Hashable]:
        """What a plain "unit" is about: a plain "value", or else the measurement before it."""
        plain = [name for name in self._measured if not subject(name)]
        place = self._names.index(companion)
        before = [name for name in self._measured if self._names.index(name) < place]
        return plain or before[-1:] or self._measured[:1]
