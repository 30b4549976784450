"""The sections on the regions: their models, their variograms and their number."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.choices import CLOSE_CALL
from geostationarity.core.wording import distance_unit
from geostationarity.drawing.evidence_charts import draw_criteria
from geostationarity.drawing.variograms import Variogram, draw_variogram
from geostationarity.engine.observation.observations import diameter
from geostationarity.methods.variogram import empirical_variogram
from geostationarity.report import markup as m
from geostationarity.report.findings import Findings
from geostationarity.report.pictures import CHART, picture
from geostationarity.tools.common.results import workings
from geostationarity.tools.regions.segmentation import Segmentation

_BINS = 12
# Few points need several completed fields for a steady variogram.
_VALUES_IN_FIELDS = 2000
# A variogram is shown to this many ranges, where it is flat, or this many spacings of the points
# if that is more. Past this share of the map's diameter it rests on its corners alone.
_RANGES, _SPACINGS, _SHARE_OF_MAP = 5, 8, 0.25


def region_name(region: int, position: str) -> m.Html:
    swatch = m.tag("span", css="swatch", style=f"background:{palette.region_colour(region)}")
    name = "Whole map" if position == "whole map" else f"{region}, {position}"
    return m.tag("span", swatch, name, css="whole")


def models_section(findings: Findings) -> m.Html:
    result = findings.segmentation
    reading = (
        "A variogram shows how much two points differ as the distance between them grows: the "
        "higher the curve, the patchier the values. Short distances matter most for the map, and "
        "the fitted curve follows them most closely."
    )
    if result.n_regions > 1:
        reading += (
            " Where a region's curve lies above the dashed one, one model makes its error bars "
            "too narrow; where it lies below, too wide."
        )
    title = "How the regions differ" if result.n_regions > 1 else "How the values vary"
    return m.section(title, m.p(reading), _variogram_figures(result), _model_table(result))


def number_section(findings: Findings) -> m.Html:
    criteria, title = findings.segmentation.criteria, "How many regions?"
    if len(criteria) == 1:
        reason = "No split was tried: there are too few points, or only one region was allowed."
        return m.section(title, m.p(f"One. {reason}"))
    behind = (criteria - criteria.min()).sort_values()
    best, second, gap = behind.index[0], behind.index[1], behind.iloc[1]
    closeness = f"A gap of {CLOSE_CALL:g} or less would be a close call."
    if gap <= CLOSE_CALL:
        closeness = "That is a close call: other data could well give another number."
    if best == workings(findings).parameters["max_regions"]:
        closeness += f" The search stopped at {best}, so more might fit better still."
    text = m.block(
        m.p(
            f"The best number is {best}. The runner-up is {second}, behind by {gap:,.1f}. "
            f"{closeness}"
        ),
        m.p(
            f"Splits into as many as {criteria.index.max()} regions were tried. The criterion "
            "rewards a better fit and charges for each extra region; the lowest wins."
        ),
    )
    gaps = ", ".join(f"{count} by {each:,.1f}" for count, each in behind.iloc[1:].items())
    alt = f"Bar chart of the criterion. The best number of regions is {best}; behind are {gaps}."
    chart = picture(partial(draw_criteria, criteria), (CHART[0], 1.8))
    return m.section(
        title, m.beside(text, m.figure(chart, alt, "A shorter bar is a closer rival."))
    )


def _model_table(result: Segmentation) -> m.Html:
    regions = result.regions
    unit, scale = distance_unit(regions["range"].min(), workings(result).study.sample.plane.unit)
    columns = {
        "Region": list(map(region_name, regions["region"], regions["position"])),
        "Points": [f"{count:,}" for count in regions["n_points"]],
        "Mean": list(map(m.number, regions["mean"])),
    }
    caption = ""
    if result.n_regions > 1:
        columns["Roughness"] = [f"{each:.2f}" for each in regions["roughness"]]
        columns["Firmness"] = [f"{each:.0%}" for each in regions["firmness"]]
        caption = (
            "Roughness is the typical difference between nearby points, where the whole map is 1. "
            "Firmness is how often the points stayed in their region when the data were resampled. "
        )
    columns[f"Range ({unit})"] = list(map(m.number, regions["range"] / scale))
    for name in ("sill", "nugget", "smoothness"):
        columns[name.capitalize()] = list(map(m.number, regions[name]))
    columns["Anisotropy"] = [
        f"{ratio:.1f} at {azimuth % 180:.0f}°" if ratio > 1 else "None"
        for ratio, azimuth in zip(regions["anisotropy"], regions["azimuth"], strict=True)
    ]
    caption += (
        "Points more than about three ranges apart are unrelated. The sill is the variance of the "
        "spatial pattern, and the nugget that of the noise. Anisotropy is the longest range over "
        "the shortest, with the bearing of the longest; the charts' distances allow for it."
    )
    if result.transform != "none":
        caption += " The variograms and their models are of the transformed values."
    return m.table(list(columns), zip(*columns.values(), strict=True), caption)


def variograms(result: Segmentation) -> list[Variogram]:
    """Of each region's residuals from its own trend, without the outliers."""
    fit = workings(result).fit
    data = fit.fitter.data
    size = diameter(data.xy)
    longest = max(model.covariance.range for model in workings(result).models)
    reach = min(max(_RANGES * longest, _SPACINGS * size / len(data) ** 0.5), _SHARE_OF_MAP * size)
    labels, found = workings(result).layout.labels(data.xy), []
    for label, model in enumerate(workings(result).models):
        part = data.subset(labels == label)
        # Tied and bounded values say too little by themselves: take equally likely fields.
        fields = fit.fields[labels == label, : _VALUES_IN_FIELDS // len(data) + 1].T
        if not fit.bounded.any():
            fields = model.residuals(part)[None]
        # As in `Covariance.variogram`, distances are those of a direction of average range.
        xy = model.covariance.stretch(part.xy) / model.covariance.anisotropy**0.5
        measured = [empirical_variogram(xy, field, reach, _BINS) for field in fields]
        distances, semivariances = np.mean(measured, axis=0)
        found.append(Variogram(label + 1, distances, semivariances, model.covariance, reach))
    return found


def _variogram_figures(result: Segmentation) -> m.Html:
    found, whole = variograms(result), workings(result).fit.model.covariance
    top = 1.08 * max(float(whole.variogram(found[0].reach)), *(each.highest for each in found))

    def draw(variogram: Variogram, ax: Axes) -> None:
        rival = whole if result.n_regions > 1 else None
        draw_variogram(variogram, rival, workings(result).study.sample.plane, ax).set_ylim(0, top)

    figures = []
    for variogram, row in zip(found, result.regions.itertuples(), strict=True):
        alt = "Measured and fitted variogram of the whole map."
        name = "Whole map"
        if result.n_regions > 1:
            name = f"Region {row.region}, {row.position}"
            alt = (
                f"Measured and fitted variogram of region {row.region}, against the whole map's. "
                f"Nearby points differ {row.roughness:.2f} times as much as on the whole map."
            )
        png = picture(partial(draw, variogram), CHART)
        figures.append(m.block(m.tag("h4", name), m.figure(png, alt)))
    return m.beside(*figures)
