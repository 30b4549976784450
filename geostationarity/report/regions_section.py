"""The sections on the regions: their models, their variograms and their number."""

from geostationarity.core import palette
from geostationarity.core.choices import CLOSE_CALL
from geostationarity.core.wording import distance_unit
from geostationarity.drawing.pictures import CHART, picture
from geostationarity.report import markup as m
from geostationarity.report.findings import Findings, subject, typeset
from geostationarity.tools.common.results import workings
from geostationarity.tools.regions.segmentation import Segmentation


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
    is_own = "default" in findings.validation.index
    table = m.join() if is_own else _model_table(result)
    return m.section(title, m.p(reading), _variogram_figure(findings, not is_own), table)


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
    rows = [
        (str(count), f"{gap:,.1f}" if gap else "Best") for count, gap in behind.sort_index().items()
    ]
    return m.section(title, m.beside(text, m.table(["Regions", "Behind by"], rows)))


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
        columns[name.replace("sill", "partial sill").capitalize()] = list(
            map(m.number, regions[name])
        )
    columns["Anisotropy"] = [
        f"{ratio:.1f} at {azimuth % 180:.0f}°" if ratio > 1 else "None"
        for ratio, azimuth in zip(regions["anisotropy"], regions["azimuth"], strict=True)
    ]
    caption += (
        "Points over three ranges apart are unrelated. The partial sill is the variance of "
        "the spatial pattern, and the nugget that of the noise. Anisotropy is the longest range "
        "over the shortest, with the bearing of the longest."
    )
    if result.transform != "none":
        caption += " The variograms and their models are of the transformed values."
    return m.table(list(columns), zip(*columns.values(), strict=True), caption)


def _variogram_figure(findings: Findings, has_table: bool) -> m.Html:
    """A table has the regions' own models, so the caption need not."""
    found = findings.variogram
    alt = f"The measured variogram of {subject(findings)}, and its model."
    png = picture(found.plot, (1.4 * CHART[0], 1.2 * CHART[1]))
    left_out = " Outliers are left out." * bool(workings(findings.segmentation).fit.outliers.any())
    return m.figure(
        png,
        alt,
        typeset(findings, found.verdict.partition(" Region ")[0] if has_table else found.verdict),
        left_out,
    )
