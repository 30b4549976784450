"""How far to trust the map: its uncertainty, its held-out errors, and what it rests on."""

from functools import partial

from matplotlib.axes import Axes

from geostationarity.drawing.chance_chart import draw_chances
from geostationarity.drawing.pictures import CHART, SQUARE, Picture, picture, png, short_name
from geostationarity.report import maps
from geostationarity.report import markup as m
from geostationarity.report.findings import Findings, is_chance, subject, typeset
from geostationarity.report.statements import how_far_to_trust, how_understood
from geostationarity.tools.kriging.covariate_effects import CovariateEffect

_TERMS = (
    "Held-out points were hidden in turn and predicted from the others. IDW, or inverse distance "
    "weighting, is the interpolation that every GIS has; it gives no error bars."
)


def trust_section(findings: Findings, main: maps.MainMaps) -> m.Html:
    sentences = [
        m.verdict(typeset(findings, each), "statement") for each in how_far_to_trust(findings)
    ]
    check = _chances if is_chance(findings) else _held_out
    return m.section(
        "How far to trust it",
        m.tag("div", *sentences, m.tag("p", _TERMS, css="small"), css="together"),
        m.beside(_uncertainty(findings, main.uncertainty), check(findings)),
        _understanding(findings),
        _effects(findings),
        css="main",
    )


def _uncertainty(findings: Findings, image: Picture) -> m.Html:
    growth = "It tends to grow with the distance from the points"
    if is_chance(findings):
        growth = "It is highest where 0 and 1 are equally likely"
    elif findings.model.transform != "none":
        growth += ", and also depends on the value itself"
    return m.figure(
        png(image),
        f"Map of the standard deviation of the predicted {subject(findings)}.",
        m.tag("strong", "Uncertainty"),
        f" of a single new measurement. Darker is less certain. {growth}.",
    )


def _held_out(findings: Findings) -> m.Html:
    def draw(ax: Axes) -> None:
        findings.validation.plot(ax)
        ax.set_xlabel(f"Measured {maps.value_label(findings)}", parse_math=False)

    return m.figure(
        picture(draw, SQUARE),
        f"Chart of held-out predictions of {subject(findings)} against the measured values.",
        m.tag("strong", "The check."),
        " The closer the points lie to the line, the better the map.",
    )


def _chances(findings: Findings) -> m.Html:
    held = findings.validation.residuals.dropna(subset="expected")
    draw = partial(draw_chances, held["expected"].to_numpy(), held["measured"].to_numpy())
    return m.figure(
        picture(draw, SQUARE),
        f"Chart of how often {subject(findings)} was 1, against the chance given to it.",
        m.tag("strong", "The check."),
        " Each dot is a group of points, with their number. Honest chances lie near the line.",
    )


def _understanding(findings: Findings) -> m.Html:
    if not (notes := how_understood(findings)):
        return m.join()
    heading = m.tag("h3", "How the data were understood")
    return m.tag(
        "div", heading, m.bullets(typeset(findings, note) for note in notes), css="together"
    )


def _effects(findings: Findings) -> m.Html:
    if not (effects := findings.model.effects.values()):
        return m.join()
    figures = [_effect(findings, effect) for effect in effects]
    return m.block(m.tag("h3", "What the values follow"), m.beside(*figures))


def _effect(findings: Findings, effect: CovariateEffect) -> m.Html:
    def draw(ax: Axes) -> None:
        effect.plot(ax)
        words = maps.value_label(findings, f"Effect on {short_name(subject(findings))}")
        (ax.xaxis if effect.kind == "classes" else ax.yaxis).label.set_text(words)

    alt = f"Chart of the effect of {effect.covariate} on {subject(findings)}, with its 95% band."
    return m.figure(picture(draw, CHART), alt, effect.verdict, " The shading is the 95% band.")
