"""Fit a kriging model, whose error bars follow the map's own variation."""

from dataclasses import replace
from typing import Any

from geostationarity.core.choices import NO_SKILL
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.notes import Code, having
from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.remedies import setting
from geostationarity.core.wording import rounded
from geostationarity.engine.model.family import MATERN, Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.methods.kriging.layout import ONE_REGION, Layout
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.kriging.scores import left_out_errors
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.study import Study
from geostationarity.tools.grids.cell_predictor import check_max_distance
from geostationarity.tools.grids.grid_choice import Like, choose_grid, grid_of
from geostationarity.tools.grids.kriged_grid import (
    KrigedGrid,
)
from geostationarity.tools.kriging.kriging_model import KrigingModel, KrigingWorkings, as_model
from geostationarity.tools.regions.region_choice import given_layout, is_auto, is_none
from geostationarity.tools.regions.region_table import region_table

# The share of the progress bar that fitting fills when a map follows.
_FITTING = 0.5
# A loss of log-likelihood that is both beyond chance and large enough to harm the map.
_POOR_FIT, _POOR_FIT_PER_POINT = 10.0, 0.1


@one_blas_thread()
def fit_model(study: Study, regions: Any, options: Options, *, clip: bool = False) -> KrigingModel:
    """``regions`` is the user's option, or `ONE_REGION` for the local variance alone."""
    known, seed, runner = options.known, options.seed, options.runner
    if known is not None and not (is_auto(regions) or is_none(regions)):
        raise InputError("A given covariance is for the whole map. Leave out the regions.")
    layout: Layout
    fits, region_notes = study.fits, Notes()
    runner.report(0.0, "Fitting one model to the whole map")
    if known is not None:
        kriger, numbers = RegionalKriger.single(fits.with_known(known)), [1]
    elif is_none(regions):
        kriger, numbers = RegionalKriger.stationary(fits), [1]
    else:
        if regions is ONE_REGION:
            layout, numbers = regions, [1]
        elif is_auto(regions):
            layout = options.region_search.layout(fits, seed, runner.part(0.0, 0.6))
            numbers = list(range(1, layout.count + 1))
        else:
            layout, numbers = given_layout(regions, study.sample, region_notes)
        kriger = RegionalKriger.regional(fits, layout, runner.part(0.6, 0.95))
    table = region_table(fits.data, kriger.layout.labels(fits.data.xy), kriger.models)
    table["region"] = numbers
    for name in ("broad_sill", "broad_range"):
        table[name] = [getattr(model.covariance, name) for model in kriger.models]
    table = table[table["n_points"] > 0].reset_index(drop=True)
    notes = study.notes(kriger.whole) if known is None else study.notes_with_known(kriger.whole)
    _note_flatness(study, kriger, options.outliers, notes)
    if known is None and not fits.family.is_default:
        _warn_of_poor_model(fits, notes)
    runner.report(1.0, "Fitting each region")
    work = KrigingWorkings(study, kriger, clip or options.boundary is not None)
    return as_model(work, table, (*notes, *region_notes))


def _note_flatness(study: Study, kriger: RegionalKriger, outliers: str, notes: Notes) -> None:
    ours, plain = left_out_errors(kriger, study.sample.readings)
    if ours <= NO_SKILL * plain:
        return
    finding = "Nearby points say little about each other, so the map is nearly flat"
    if outliers == "keep" and having(notes, Code.OUTLIERS):
        finding = "With the gross outliers in it, the map cannot be told from a flat one"
    elif ours >= plain / NO_SKILL:
        finding = "The map is worse than a flat one, so its highs and lows are not reliable"
    notes.add(
        f"{finding}: its leave-one-out RMSE is {rounded(ours)}, and that of the plain mean "
        f"{rounded(plain)}.",
        Code.NO_SKILL,
    )


def _warn_of_poor_model(fits: ModelSelection, notes: Notes) -> None:
    """For a model that the user named, or gave in part."""
    fit = fits.chosen()
    family = Family((fit.model.transform,), form=replace(MATERN, n_extra=fit.data.space.n_extra))
    start = family.form.with_parameters(
        {name: fit.model.covariance.parameters[name] for name in ("sill", "range")}
    )
    start = replace(start, nugget=fit.model.covariance.variance / 10)
    free = fit.fitter.refit(family, fit.model, fit.latent, start)
    loss = free.log_likelihood - fit.fitter.log_likelihood(fit.model, fit.latent)
    if loss > max(_POOR_FIT, _POOR_FIT_PER_POINT * len(fits.data)):
        notes.warn(
            "This variogram model fits the data far worse than a freely fitted one, by "
            f"{loss:,.0f} in log-likelihood. Check its units and its scale, or leave out "
            f"{setting('covariance')}."
        )


def fit_and_map(
    study: Study,
    regions: Any,
    resolution: float | None,
    like: Like | None,
    fill_gaps: bool,
    threshold: float | None,
    max_distance: float | None,
    options: Options,
) -> KrigedGrid:
    check_max_distance(max_distance)
    cells = like
    if fill_gaps:
        if like is None:
            raise InputError(f"There is no raster to fill. Give it as {setting('like')} too.")
        # The cells may have been read in another CRS than the file declares.
        cells = replace(grid_of(like), crs=study.sample.plane.crs)
    choose_grid(study.sample, resolution, cells)
    model = fit_model(study, regions, options.part(0.0, _FITTING))
    mapping = options.runner.part(_FITTING, 1.0)
    return model.grid(
        resolution,
        like=cells,
        threshold=threshold,
        max_distance=max_distance,
        keep_measured=fill_gaps,
        progress=mapping.report,
        executor=mapping.executor,
    )
