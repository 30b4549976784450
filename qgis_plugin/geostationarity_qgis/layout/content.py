"""The words and the layers that go on the page."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

from qgis.core import QgsMapLayer

from geostationarity_qgis.delivery import Arrival, Delivery, with_units

_ROOMY = 700  # letters, below which the paragraphs can have empty lines between them


@dataclass(frozen=True)
class Content:
    """``layers`` are by kind, from the top. Those that are ``shown`` print."""

    title: str
    headline: str
    verdict: str
    record: str
    layers: dict[str, QgsMapLayer]
    shown: list[QgsMapLayer]
    small_maps: dict[str, tuple[str, QgsMapLayer]]  # the title and the layer, by place

    @classmethod
    def of(
        cls, delivery: Delivery, layers: dict[Arrival, QgsMapLayer], covariates: list[str]
    ) -> Content:
        summary, said = delivery.summary, delivery.summary["statements"]
        parts = (said["where"][1:], said["trust"][:2], said["change"][:1])
        paragraphs = [" ".join(part) for part in parts if part]
        gap = "\n\n" if sum(map(len, paragraphs)) < _ROOMY else "\n"
        by_kind = {each.kind: layer for each, layer in layers.items()}
        small_maps = {}
        if "std" in by_kind:
            title = with_units("Uncertainty: standard deviation", delivery.units)
            small_maps["uncertainty"] = title, by_kind["std"]
        for band, side in (("exceedance", "above"), ("shortfall", "below")):
            if band in by_kind:
                title = f"Chance of a value {side} {summary['threshold']:,.12g} {delivery.units}"
                small_maps["chance"] = title.strip(), by_kind[band]
        crs = by_kind["map"].crs()
        code = f" ({crs.authid()})" if crs.authid() else ""
        system = f"{crs.description() or 'custom'}{code}" if crs.isValid() else "unknown"
        return cls(
            delivery.group,
            said["where"][0],  # the area beyond the threshold, or else the highs and lows
            gap.join(paragraphs),
            f"{summary['n_points']:,} samples. Covariates: {', '.join(covariates) or 'none'}. "
            f"CRS: {system}. Made on {date.today()} with Geostationarity {summary['version']}.",
            by_kind,
            # On paper, values cannot be looked up, so the contours always print.
            [layer for each, layer in layers.items() if each.ticked or each.kind == "contours"],
            small_maps,
        )
