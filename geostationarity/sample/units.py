"""Units of concentration and length, as laboratories write them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_GRAMS = {"t": 1e6, "kg": 1e3, "g": 1.0, "mg": 1e-3, "ug": 1e-6, "ng": 1e-9, "pg": 1e-12}
_LITRES = {"l": 1.0, "dl": 0.1, "ml": 1e-3, "m3": 1e3, "dm3": 1.0, "cm3": 1e-3}
_LITRES |= {"100ml": 0.1}
_AMOUNTS = {
    "mass": _GRAMS,
    "moles": {"mol": 1.0, "cmol": 1e-2, "mmol": 1e-3, "umol": 1e-6, "nmol": 1e-9},
    "charge": {"eq": 1.0, "meq": 1e-3, "ueq": 1e-6},
    "activity": {"bq": 1.0, "kbq": 1e3, "pci": 0.037},
    "conductance": {"s": 1.0, "ds": 0.1, "ms": 1e-3, "us": 1e-6},
}
_MEDIA = {
    "volume": _LITRES,
    "mass": _GRAMS | {"100g": 100.0},
    "area": {"m2": 1.0, "ha": 1e4},
    "length": {"m": 1.0, "cm": 1e-2},
}
_METRES = {
    1e-6: "um",
    1e-3: "mm",
    1e-2: "cm",
    0.1: "dm",
    1.0: "m",
    1e3: "km",
    0.0254: "in inch inches",
    0.3048: "ft foot feet",
}
_PARTS = {"%": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
# In turn, each pattern becomes the spelling of the tables above.
_SPELLINGS = {
    # A micro sign, also as it looks after a trip through the wrong encoding.
    r"â?μ|^[?æ\ufffd](?=g)|\bmicro ?|\bmc(?=g)": "u",
    r"[][()^]": "",
    "−": "-",
    r"\bmilli(?!on) ?": "m",
    r"\bcenti": "c",
    r"\bkilo": "k",
    r"\bnano": "n",
    r"gram(?:me)?s?\b": "g",
    r"lit(?:er|re)s?\b": "l",
    r"met(?:er|re)s?\b": "m",
    r"cubic m\b": "m3",
    r"mhos?\b": "s",
    r"parts per ([mb])illion": r"pp\1",
    r"^(?:(?:wt|weight)\.? ?)?(?:%|percent|pct)(?: w/w)?": "%",
    r"[ .·](\w+)-([123])\b": r"/\1\2",
    r"(?<=[a-z])1\b": "",
    r" ?/ ?| per ": "/",
    "/100 ": "/100",
    r"[ -](?:dry(?: w(?:eigh)?t)?|dw|ts)\.?$": " dry",
    r"^(\w+)[ -](\w+)(/\w+)": r"\1\3 as \2",
}
_SHARE, _IN_WATER = "mass/mass", "mass/volume"
_GRAMS_IN_A_LITRE_OF_WATER = 1e3
# Known as units, but never converted. Any other ratio is one too.
_OTHER = re.compile(r"(?:deg(?:rees?)? ?|°)[cf]|ntu|fnu|ppt|psu|std units|[a-z\d#]+/[a-z\d]+")
_LONGEST = 60


@dataclass(frozen=True)
class Unit:
    """Units of one ``kind`` and ``basis``, such as "as n" or "dry", differ only by ``size``."""

    kind: str
    size: float = 1.0
    basis: str = ""
    is_parts: bool = False

    @property
    def is_concentration(self) -> bool:
        return self.kind.endswith(("/mass", "/volume"))


def parse_unit(text: str) -> Unit | None:
    """None if the text is not known as a unit.

    >>> parse_unit("µg L-1") == parse_unit("UG/L"), parse_unit("ft").size, parse_unit("Jurassic")
    (True, 0.3048, None)
    """
    if len(text) > _LONGEST:
        return None
    plain = " ".join(unicodedata.normalize("NFKC", text).split())
    # Bulk densities and yields are in megagrams, and nothing else is.
    plain = re.sub(r"^Mg(?=/(?:m3|ha)| (?:m[-−]3|ha))", "t", plain)
    plain = plain.casefold()
    for pattern, spelling in _SPELLINGS.items():
        plain = re.sub(pattern, spelling, plain)
    head, _, basis = plain.partition(" ")
    head = head.removesuffix(".")
    if head in _PARTS:
        return Unit(_SHARE, _PARTS[head], basis, is_parts=True)
    for size, names in _METRES.items():
        if head in names.split():
            return Unit("length", size, basis)
    top, _, bottom = head.partition("/")
    for amount, tops in _AMOUNTS.items():
        for medium, bottoms in _MEDIA.items():
            if top in tops and bottom in bottoms:
                return Unit(f"{amount}/{medium}", tops[top] / bottoms[bottom], basis)
    return Unit(plain) if _OTHER.fullmatch(plain) else None


def conversions(texts: Sequence[str]) -> tuple[list[float | None], bool]:
    """What turns each unit into the first, or None; and whether that takes a litre for a kilo."""
    units = [parse_unit(text) or Unit(" ".join(text.casefold().split())) for text in texts]
    # Parts per million of air are by volume, and depend on the gas.
    per_litre = [re.search(r"[/ ](?:l|lit(?:er|re)s?)\b", text.casefold()) for text in texts]
    is_water = any(unit.is_parts for unit in units) and any(per_litre)
    if is_water:
        units = [_in_water(unit) if unit.is_parts else unit for unit in units]
    first = units[0]
    return [
        unit.size / first.size if (unit.kind, unit.basis) == (first.kind, first.basis) else None
        for unit in units
    ], is_water


def _in_water(parts: Unit) -> Unit:
    # A percentage beside mg/l is as likely a saturation.
    if parts.size > _PARTS["ppm"]:
        return parts
    return Unit(_IN_WATER, parts.size * _GRAMS_IN_A_LITRE_OF_WATER, parts.basis)
