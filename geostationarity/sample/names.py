"""What a column's name says that it holds: a coordinate, or an identifier."""

import re
import unicodedata

_AXIS_WORDS = {
    ("degrees", 0): "lon long lng longitude longitud longitudine langengrad laengengrad londd",
    ("degrees", 1): "lat latitude latitud latitudine breitengrad latdd",
    ("grid", 0): "easting eastings east rechtswert ostwert utme",
    ("grid", 1): "northing northings north hochwert nordwert utmn",
    ("plain", 0): "x xcoord coordx utmx xutm pointx xloc xlocation",
    ("plain", 1): "y ycoord coordy utmy yutm pointy yloc ylocation",
}
_AXIS_OF_WORD = {word: axis for axis, words in _AXIS_WORDS.items() for word in words.split()}
# Words that can stand beside an axis without changing its meaning, as "error" would.
_FILLER = re.compile(
    r"dd|dms|dec|decimal|deg|degrees?|coords?|coordinates?|koordinate|point|pos|position|location|gps|geo"
    r"|site|station|sample|utm|wgs|nad|etrs|gda|epsg|rd|bng|m|km|ft|feet|metres|meters|\d\d+"
    r"|in|metre|meter|measure|activity|monitoring|[nsew]|north|south|east|west"
)
# Agencies join these in camel case, which a database then loses.
_JOINED = re.compile(
    "result|measure|value|unit|code|detection|quantitation|limit|condition|text|flag"
    "|activity|location|latitude|longitude"
)
_ID_NAMES = frozenset({"index", "station", "unnamed"})
_ID_ENDINGS = frozenset({"id", "fid", "oid", "gid", "uid", "objectid", "rowid"})


def words_of(name: object) -> list[str]:
    """Split "decimalLongitude (°W)" into "decimal", "longitude" and "w"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name).replace("º", " "))
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = re.findall(r"[^\W\d_]+|\d+", unaccented)
    return [part for word in words for part in _parts(word)]


def _parts(word: str) -> list[str]:
    parts = _JOINED.findall(word)
    return parts if "".join(parts) == word else [word]


def axis_of(name: object) -> tuple[str, int] | None:
    """The kind of coordinate that a name stands for, and 0 for x or 1 for y."""
    outside_brackets = re.sub(r"(?<=.)[(\[].*[)\]]", "", str(name))
    words = words_of(outside_brackets)
    if len(words) > 1 and words[0] == "utm" and words[-1] in ("e", "n"):
        return _AXIS_OF_WORD["utm" + words[-1]]
    # In NWIS, "dec_lat_va" is in degrees, but "lat_va" has the minutes and seconds run on.
    if words[:1] == ["dec"] and words[-1] == "va":
        words.pop()
    for position, word in enumerate(words):
        rest = words[:position] + words[position + 1 :]
        if word in _AXIS_OF_WORD and all(_FILLER.fullmatch(other) for other in rest):
            return _AXIS_OF_WORD[word]
    return None


def is_in_degrees(name: object) -> bool:
    return axis_of(name) in (("degrees", 0), ("degrees", 1))


def is_identifier(name: object) -> bool:
    """Whether it is like "id", "station", "well_id", "OBJECTID_1" or pandas's "Unnamed: 0"."""
    words = [word for word in words_of(name) if not word.isdecimal()]
    return bool(words) and (words[-1] in _ID_ENDINGS or " ".join(words) in _ID_NAMES)
