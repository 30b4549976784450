"""The best places for the next samples."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes, check_count, counted
from geostationarity.core.limits import MAX_SUGGESTIONS
from geostationarity.core.parallel import Runner, one_blas_thread
from geostationarity.core.wording import area_unit, rounded
from geostationarity.geo.nodes import spread_nodes
from geostationarity.methods.kriging.next_samples import Candidates, Loss, choose_places
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.extrapolation import unseen_covariates, warn_of_extrapolation
from geostationarity.tools.common.places import check_surfaces, covariates_at, missing_covariate

# The nodes stand for the area and are the candidates too, so they must be denser than the points.
_NODES_PER_POINT, _FEWEST_NODES, _MOST_NODES = 10, 1000, 60_000
# With less than this share of the area in doubt, a threshold is no guide.
_NO_DOUBT = 1e-5
# Samples that lower the loss by less than this share are not worth taking.
USEFUL_GAIN = 0.01


@one_blas_thread()
def suggest_places(
    sample: Sample, kriger: RegionalKriger, count: int, threshold: float | None, runner: Runner
) -> GeoDataFrame:
    check_count("samples", count, 1, MAX_SUGGESTIONS)
    check_surfaces(sample, "The search for places")
    notes, area = Notes(), np.array([sample.area.polygon], dtype=object)
    wanted = np.clip(_NODES_PER_POINT * (len(sample.xy) + count), _FEWEST_NODES, _MOST_NODES)
    nodes = spread_nodes(area, np.array([wanted]), sample.plane)
    covariates = covariates_at(sample.covariate_rasters, sample.plane, nodes.xy)
    known = np.isfinite(covariates).all(axis=1)
    if known.sum() < count:
        raise InputError(
            f"There is no room for {counted(count, 'sample')}: too little of the study area has "
            "every covariate. Check that their maps cover it."
        )
    if not known.all():
        notes.warn(
            f"{missing_covariate(sample)} in {1 - known.mean():.1%} of the area, which is left out."
        )
    xy, covariates, areas = nodes.xy[known], covariates[known], nodes.area[known]
    warn_of_extrapolation(unseen_covariates(kriger, covariates).sum(axis=0), None, sample, notes)
    candidates = Candidates.at(kriger, xy, covariates, runner.part(0.0, 0.6))

    limit, domain = threshold, kriger.whole.transform.domain
    if limit is None and domain.is_binary:
        limit = domain.low_mass
    loss, wrongly = Loss.of_error(candidates.distribution, areas), None
    if limit is not None:
        wrong = Loss.of_wrong_side(candidates.distribution, areas, limit)
        if wrong.at(np.zeros(len(xy))).sum() > _NO_DOUBT * areas.sum():
            loss, wrongly = wrong, f"puts on the wrong side of {limit:g}"
            if domain.is_binary:
                wrongly = "classes wrongly"
        else:
            notes.warn(
                f"No part of the map is in doubt about the threshold {limit:g}, so the places were "
                "chosen for the whole map. Check the threshold's unit."
            )
    chosen, losses = choose_places(candidates, loss, count, runner.part(0.6, 1.0))

    columns = {
        "rank": np.arange(1, count + 1),
        "gain": -np.diff(losses) / losses[0],
        "total_gain": 1 - losses[1:] / losses[0],
        **kriger.predict(xy[chosen], covariates[chosen]).columns(threshold),
    }
    places = shapely.points(sample.plane.unproject(xy[chosen]))
    suggestions = GeoDataFrame(columns, geometry=places, crs=sample.plane.crs)
    suggestions.attrs = {
        "column": sample.column,
        "threshold": None if threshold is None else float(threshold),
        "verdict": _verdict(sample, losses, wrongly, areas.sum()),
        "notes": tuple(notes),
    }
    return suggestions


def _verdict(sample: Sample, losses: Floats, wrongly: str | None, area: float) -> str:
    count, gain = len(losses) - 1, 1 - losses[-1] / losses[0]
    these = "A sample at this place" if count == 1 else f"Samples at these {count:,} places"
    share = f"{gain:.0%}" if gain >= 0.1 else f"{gain:.1%}" if gain >= 0.001 else "under 0.1%"
    if gain < USEFUL_GAIN:
        aim = "narrow the error bars" if wrongly is None else "lower the area in doubt"
        return (
            f"More samples will not help much: {count:,} more, even at the best places, would "
            f"{aim} by {share}."
        )
    if wrongly is None:
        return f"{these} should narrow the map's error bars by {share} on average."
    unit, size = area_unit(area, sample.plane.unit)
    return (
        f"{these} should lower the area that the map {wrongly} from about "
        f"{rounded(losses[0] / size)} to {rounded(losses[-1] / size)} {unit}, or by {share}."
    )
