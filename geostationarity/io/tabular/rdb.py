"""The USGS's RDB format: comments, a tabbed header, a row of widths such as "5s", and the rows."""

import io
import re

_WIDTHS = re.compile(r"\d{0,4}[sdn](?:\t\d{0,4}[sdn])+\s*", re.IGNORECASE)


def rdb_table(text: str) -> tuple[str, int] | None:
    """If the text is RDB: it with the comments and widths blanked, and the header's position."""
    lines = enumerate(io.StringIO(text, newline=None))
    filled = ((at, line) for at, line in lines if line.strip() and not line.startswith("#"))
    position, widths = next(filled, (0, ""))[0], next(filled, (0, ""))[1]
    if not _WIDTHS.fullmatch(widths):
        return None
    # Blank lines keep the numbers that messages give. Each site's block repeats the widths.
    kept = (
        "\n" if line.startswith("#") or _WIDTHS.fullmatch(line) else line
        for line in io.StringIO(text, newline=None)
    )
    return "".join(kept), position
