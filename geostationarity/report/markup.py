"""HTML built so that text stays text: anything that is not `Html` is escaped."""

import base64
import html
import math
import re
from collections.abc import Iterable, Sequence


class Html(str):
    """Finished markup."""


def join(*parts: str) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(name: str, *children: str, css: str = "", **attributes: str) -> Html:
    """An element. ``css`` is its class.

    >>> print(tag("p", "1 < 2", tag("b", "!"), css="lead"))
    <p class="lead">1 &lt; 2<b>!</b></p>
    """
    if css:
        attributes["class"] = css
    listed = "".join(f' {key}="{html.escape(value)}"' for key, value in attributes.items())
    if name == "img":
        return Html(f"<img{listed}>")
    return Html(f"<{name}{listed}>{join(*children)}</{name}>")


def p(*children: str) -> Html:
    return tag("p", *children)


def verdict(text: str, css: str = "verdict") -> Html:
    """A paragraph in which no p-value is broken across lines."""
    parts = re.split(r"(\(p [=<] [\d.]+\))", text)
    parts[1::2] = [tag("span", pvalue, css="whole") for pvalue in parts[1::2]]
    return tag("p", *parts, css=css)


def statement(text: str, column: str, css: str = "statement") -> Html:
    """The column's name gets the quotation marks of print, in place of Python's."""
    return verdict(text.replace(repr(column), f"“{column}”"), css)


def code(text: str) -> Html:
    return tag("code", text)


def bullets(items: Iterable[str], css: str = "") -> Html:
    return tag("ul", *(tag("li", item) for item in items), css=css)


def section(title: str, *children: str, css: str = "") -> Html:
    """The main ones, with a class, stand above those of the technical detail."""
    return tag("section", tag("h2" if css else "h3", title), *children, css=css)


def beside(*children: str, css: str = "pair") -> Html:
    """Side by side where there is room, else one under another."""
    return tag("div", *children, css=css)


def block(*children: str) -> Html:
    return tag("div", *children)


def figure(png: bytes, alt: str, *caption: str) -> Html:
    source = "data:image/png;base64," + base64.b64encode(png).decode("ascii")
    image = tag("img", alt=alt, src=source)
    return tag("figure", image, tag("figcaption", *caption) if caption else "")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], caption: str = "") -> Html:
    """The first cell of each row names it. A table too wide for the screen scrolls alone."""
    head = tag("tr", *(tag("th", name, scope="col") for name in header))
    body = [
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    ]
    grid = tag("div", tag("table", tag("thead", head), tag("tbody", *body)), css="scrolls")
    return tag("div", grid, tag("p", caption, css="small") if caption else "", css="table")


def number(value: float) -> str:
    """Three significant digits, with no exponent unless the number is extreme.

    >>> number(1177.3), number(16.451), number(0.0095), number(2e-7), number(0.0)
    ('1,177', '16.5', '0.00950', '2e-07', '0')
    """
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.3g}"
    decimals = max(2 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}".replace("-", "−")
