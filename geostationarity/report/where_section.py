"""What is where: the map, the area above a threshold, and the user's polygons."""

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.threshold import chance_name, side
from geostationarity.core.wording import percentage
from geostationarity.drawing.pictures import MAP, Picture, picture, png
from geostationarity.drawing.surface_map import MAX_DOTS
from geostationarity.report import maps
from geostationarity.report import markup as m
from geostationarity.report import quantities as q
from geostationarity.report.findings import (
    Findings,
    is_binary,
    is_chance,
    sample_of,
    subject,
    typeset,
)
from geostationarity.report.statements import what_is_where
from geostationarity.tools.common.results import workings

_LISTED = 20
_MOSTLY = 0.5
_UNBROKEN_NAME, _LONGEST_NAME = 12, 40


def where_section(findings: Findings, main: maps.MainMaps) -> m.Html:
    sentences = [
        m.verdict(typeset(findings, each), "statement") for each in what_is_where(findings)
    ]
    parcels = (
        [] if findings.areas is None else [_parcels(findings, findings.areas, sentences.pop())]
    )
    prediction = _prediction(findings, main.prediction)
    if main.likelihood is None:
        words = m.block(*sentences, _how_to_read(findings))
        opening = m.beside(words, prediction, css="pair wide-right")
    else:
        opening = m.join(*sentences, m.beside(prediction, _likelihood(findings, main.likelihood)))
    return m.section("What is where", opening, *parcels, css="main")


def _how_to_read(findings: Findings) -> m.Html:
    return m.p(
        f"The map is made from {findings.n_points:,} measured places by kriging, which weighs the "
        "nearby ones by how alike such places turned out to be. It is smoother than the real "
        "thing, so a single measurement can be higher or lower than the map shows."
    )


def _prediction(findings: Findings, image: Picture) -> m.Html:
    reading = " A new measurement is as likely to lie above it as below."
    if is_binary(findings):
        reading = " The chance of a 1." if is_chance(findings) else " The expected value."
    elif findings.threshold is not None:
        reading += f" The red line is at {q.limit(findings)}."
    if (distance := workings(findings).parameters["max_distance"]) is not None:
        unit = sample_of(findings).plane.unit
        reading += f" It is empty farther than {distance:,g} {unit} from every measurement."
    if findings.n_points <= MAX_DOTS:
        reading += " Dots are the measurements, in the same colours."
    alt = f"Map of the predicted {subject(findings)}."
    return m.figure(png(image), alt, m.tag("strong", "The map."), reading)


def _likelihood(findings: Findings, image: Picture) -> m.Html:
    return m.figure(
        png(image),
        f"Map of the chance that {subject(findings)} is {q.beyond(findings)}.",
        m.tag("strong", f"{side(findings.threshold).capitalize()} {q.limit(findings)}?"),
        " How a new measurement would fall: “very likely” is 95% or more. The area that is quoted "
        "first adds up the chances, so it need not match the area within the map's red line.",
    )


def _parcels(findings: Findings, areas: GeoDataFrame, sentence: m.Html) -> m.Html:
    table = pd.DataFrame(areas).reset_index(drop=True).assign(_name=_names(areas))
    table = table.assign(_outside=table["share_outside"] > _MOSTLY).dropna(subset="expected")
    table = table.sort_values(["_outside", "expected"], ascending=[True, False])
    listed, count = table.head(_LISTED), len(table)
    ranks = {int(row): str(rank) for rank, row in enumerate(listed.index, start=1)}
    way = side(findings.threshold)
    header = ["Polygon", "Share of 1s" if is_chance(findings) else "Mean", "95% bounds"]
    if findings.threshold is not None:
        header += [f"Chance {way}", f"Part {way}"]
    rows = [_row(findings, ranks[int(row)], listed.loc[row]) for row in listed.index]
    caption = "" if findings.units is None else f"Means are in {findings.units}. "
    if findings.threshold is not None:
        caption += (
            f"“Chance {way}” is that of the polygon's mean being {q.beyond(findings)}, and "
            f"“part {way}” is how much of its area is. “Very likely” means 95% or more. "
        )
    if table["_outside"].any():
        caption += "Those mostly outside the study area (*) are extrapolated, and come last. "
    if count > _LISTED:
        caption += f"These are the first {_LISTED} of {count:,}; all are in the layer 'areas'."
    alt = f"Map of {count:,} polygons, coloured by their mean and numbered as in the table."
    chart = m.figure(picture(maps.areas_map(findings, ranks), MAP), alt)
    both = m.beside(m.table(header, rows, caption.strip()), chart, css="pair wide-left")
    return m.tag("div", m.tag("h3", "The polygons"), sentence, both, css="together")


def _row(findings: Findings, rank: str, row: "pd.Series[float]") -> list[str]:
    mean, low, high = (
        q.figure(findings, row[name], row["std"]) for name in ("expected", "lower", "upper")
    )
    name = str(row["_name"]) + " *" * bool(row["_outside"])
    css = "whole" if len(name) <= _UNBROKEN_NAME else ""
    cells: list[str] = [
        m.tag("span", m.tag("span", rank, css="rank"), name, css=css),
        mean,
        f"{low} to {high}",
    ]
    if findings.threshold is not None:
        shares = (
            q.chance(row[chance_name(findings.threshold)]),
            percentage(row[f"share_{side(findings.threshold)}"]),
        )
        cells += [share.replace("under ", "<").replace("over ", ">") for share in shares]
    return cells


def _names(areas: GeoDataFrame) -> list[str]:
    """From the index if it is named, else the first of the user's fields that tells them apart."""
    own = pd.DataFrame(areas).iloc[:, : list(areas.columns).index("expected")]
    if areas.index.name is not None or not pd.api.types.is_integer_dtype(areas.index):
        own = pd.DataFrame({areas.index.name or "index": list(areas.index)})
    fields = [field for _, field in own.items() if not pd.api.types.is_float_dtype(field)]
    fields.sort(key=pd.api.types.is_numeric_dtype)
    for field in fields:
        if field.notna().all() and field.astype(str).is_unique:
            # A bare number would be taken for the rank that stands before it.
            prefix = f"{field.name} " if pd.api.types.is_numeric_dtype(field) else ""
            return [(prefix + name)[:_LONGEST_NAME] for name in field.astype(str)]
    return [f"Row {row:,}" for row in range(1, len(areas) + 1)]
