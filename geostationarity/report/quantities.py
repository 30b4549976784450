"""Values, areas and shares as a sentence gives them, in the user's units."""

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.threshold import side
from geostationarity.core.wording import percentage, rounded
from geostationarity.report.findings import Findings, is_chance, sample_of
from geostationarity.tools.areas.area_verdict import SURE, area_figures

ABOVE, BELOW, IN_DOUBT = "Very likely above", "Very likely below", "In doubt"


def figure(findings: Findings, value: float, error: float = 0.0) -> str:
    """A value without its units. For values that are 0 or 1, it is a chance or a share."""
    return percentage(value) if is_chance(findings) else rounded(value, error).replace("-", "−")


def amount(findings: Findings, value: float, error: float = 0.0) -> str:
    words = figure(findings, value, error)
    return words if is_chance(findings) else with_units(findings, words)


def with_units(findings: Findings, number: str) -> str:
    units = findings.units
    return number if units is None else f"{number}{'' if units in ('%', '°') else ' '}{units}"


def limit(findings: Findings) -> str:
    """The threshold, with every digit that the user gave."""
    return with_units(findings, f"{findings.threshold:,.12g}")


def beyond(findings: Findings) -> str:
    """Such as "above 500 mg/kg"."""
    return f"{side(findings.threshold)} {limit(findings)}"


def chance(probability: float) -> str:
    """Never certain, though every simulated map may agree."""
    return percentage(min(max(probability, 0.001), 0.999))


def area_above(findings: Findings, summary: GeoDataFrame) -> tuple[str, str, str, str, str]:
    """The area above the threshold, its two bounds, the whole area, and their unit."""
    return area_figures(summary.attrs["total"], sample_of(findings).plane.unit)


def standings(areas: GeoDataFrame) -> "pd.Series[str]":
    """How each polygon's mean stands to the threshold, by position. Those without one are empty."""
    above = 1 - areas["shortfall"] if areas.attrs.get("below") else areas["exceedance"]
    above = above.reset_index(drop=True)
    words = pd.Series(IN_DOUBT, index=above.index)
    return words.mask(above >= SURE, ABOVE).mask(above <= 1 - SURE, BELOW).mask(above.isna(), "")
