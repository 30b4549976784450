"""A kriger as plain data and back. Each key is part of a stored format, so each is spelt out."""

from typing import Any

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.local_variance import LocalVariance
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.prediction import Kriger
from geostationarity.engine.model.trend import Design, Effect
from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.tails import TailDoubt
from geostationarity.engine.observation.transform import BY_NAME, Flexible, Transform
from geostationarity.engine.space.moving_neighbourhoods import MovingNeighbourhoods
from geostationarity.geo.covering_layout import CoveringLayout
from geostationarity.geo.polygon_layout import PolygonLayout
from geostationarity.io.model_file import Table
from geostationarity.methods.kriging.layout import CellUnionLayout, Layout, VoronoiLayout
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.series.variance import SeriesVariance

Description = dict[str, Any]

_COVARIANCE = (
    *("sill", "range", "nugget", "smoothness"),
    *("anisotropy", "azimuth", "broad_sill", "broad_range"),
)
_IF_UNUSUAL = {"model": "matern", "n_extra": 0, "extra_weight": 1.0}
_SQUARES, _UNDIVIDED = "squared_error", "hedge_"


def describe_kriger(kriger: RegionalKriger) -> tuple[Description, Table]:
    """Its description, and its numbers for each site."""
    description, sites = describe_scale(kriger)
    return description | {"blend": _describe_blend(kriger, sites)}, sites


def describe_scale(kriger: RegionalKriger) -> tuple[Description, Table]:
    """The transform, and the values on its scale."""
    transform, latent = kriger.whole.transform, kriger.krigers[0].latent
    domain, sites = transform.domain, {"hidden": latent.values}
    if latent.noise is not None:
        sites["noise"] = latent.noise.own
    description = {
        "transform": {
            "name": transform.name,
            "values": getattr(transform, "values", []),
            "levels": getattr(transform, "levels", []),
        },
        "support": {
            "floor": domain.floor,
            "ceiling": domain.ceiling,
            "cells": domain.cells,
            "step": domain.step,
            "origin": domain.origin,
            "span": domain.span,
        },
        "within": None if latent.noise is None else latent.noise.within,
    }
    return description, sites


def rebuild_kriger(description: Description, sites: Table, data: Observations) -> RegionalKriger:
    return _blend(description["blend"], description, sites, data)


def rebuild_scale(description: Description, sites: Table) -> tuple[Transform, Latent]:
    limits, curve = description["support"], description["transform"]
    domain = ValueDomain(
        floor=float(limits["floor"]),
        ceiling=float(limits["ceiling"]),
        cells=tuple(
            (float(low), float(level), float(high)) for low, level, high in limits["cells"]
        ),
        step=limits["step"],
        origin=limits["origin"],
        span=(float(limits["span"][0]), float(limits["span"][1])),
    )
    transform = BY_NAME[curve["name"]](domain)
    if curve["values"]:
        transform = Flexible(domain, _array(curve["values"]), _array(curve["levels"]))
    within = description["within"]
    noise = None if within is None else SiteNoise(sites["noise"], within)
    return transform, Latent(sites["hidden"], noise)


def _blend(
    entry: Description,
    description: Description,
    sites: Table,
    data: Observations,
    squares: str = _SQUARES,
) -> RegionalKriger:
    transform, latent = rebuild_scale(description, sites)

    whole, shares = rebuild_model(entry["whole"], transform), entry["local_variance"]
    krigers = [
        Kriger.of(rebuild_model(each["model"], transform), data, latent, each["allowance"])
        for each in entry["regions"]
    ]
    return RegionalKriger(
        whole,
        rebuild_layout(entry["layout"]),
        None if shares is None else LocalVariance.of(data.xy, sites[squares], _array(shares)),
        krigers,
        MovingNeighbourhoods(data.xy, whole.covariance),
        entry["reach"],
        TailDoubt(*entry["tails"]) if entry.get("tails") else None,
        data.space,
        entry["hedge"] and _blend(entry["hedge"], description, sites, data, _UNDIVIDED + squares),
    )


def _describe_blend(kriger: RegionalKriger, sites: Table, squares: str = _SQUARES) -> Description:
    local, undivided = kriger.local_variance, kriger.undivided
    assert not isinstance(local, SeriesVariance)
    if local is not None:
        sites[squares] = local.squares
    return {
        "whole": describe_model(kriger.whole),
        "layout": describe_layout(kriger.layout),
        "regions": [
            {"model": describe_model(each.model), "allowance": each.inflation}
            for each in kriger.krigers
        ],
        "reach": kriger.radius,
        "local_variance": None if local is None else local.shares,
        "tails": kriger.tails,
        "hedge": undivided and _describe_blend(undivided, sites, _UNDIVIDED + squares),
    }


def describe_model(model: Model) -> Description:
    effects = [
        {
            "classes": effect.classes,
            "centre": effect.centre,
            "spread": effect.spread,
            "knots": effect.knots,
            "positions": effect.positions,
        }
        for effect in model.design.effects
    ]
    return {
        "covariance": {name: getattr(model.covariance, name) for name in _COVARIANCE}
        | {
            name: getattr(model.covariance, name)
            for name, usual in _IF_UNUSUAL.items()
            if getattr(model.covariance, name) != usual
        },
        "effects": effects,
        "coefficients": model.coefficients,
        "coefficient_covariance": model.coefficient_covariance,
        "prior_variances": model.prior_variances,
        "log_likelihood": model.log_likelihood,
        "within": model.within,
    }


def rebuild_model(entry: Description, transform: Transform, **more: Any) -> Model:
    effects = tuple(
        Effect(
            classes=each["classes"],
            centre=each["centre"],
            spread=float(each["spread"]),
            knots=_array(each["knots"]),
            positions=_array(each["positions"]),
        )
        for each in entry["effects"]
    )
    return Model(
        transform=transform,
        covariance=(SpaceTimeModel if more else VariogramModel)(**entry["covariance"], **more),
        design=Design(effects),
        coefficients=_array(entry["coefficients"]),
        coefficient_covariance=_array(entry["coefficient_covariance"]),
        prior_variances=_array(entry["prior_variances"]),
        log_likelihood=float(entry["log_likelihood"]),
        within=entry["within"],
    )


def describe_layout(layout: Layout) -> Description:
    if isinstance(layout, VoronoiLayout):
        return {"kind": "cells", "seeds": layout.seeds}
    if isinstance(layout, CellUnionLayout):
        return {"kind": "unions", "seeds": layout.seeds, "owners": layout.owners}
    assert isinstance(layout, PolygonLayout | CoveringLayout)
    kind = "polygons" if isinstance(layout, PolygonLayout) else "covering"
    return {"kind": kind, "polygons": [polygon.hex() for polygon in layout.wkb]}


def rebuild_layout(entry: Description) -> Layout:
    if entry["kind"] == "cells":
        return VoronoiLayout(_array(entry["seeds"]))
    if entry["kind"] == "unions":
        return CellUnionLayout(_array(entry["seeds"]), np.array(entry["owners"]))
    polygons = tuple(map(bytes.fromhex, entry["polygons"]))
    return PolygonLayout(polygons) if entry["kind"] == "polygons" else CoveringLayout(polygons)


def _array(values: list[Any]) -> Floats:
    return np.array(values, dtype=float)
