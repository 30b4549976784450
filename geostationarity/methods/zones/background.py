"""The stationary model that zones are judged by, kept from bending to the steps themselves."""

from dataclasses import replace

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.odd_values import fit_without_spikes
from geostationarity.methods.zones.scan import distinct_fields, free_columns
from geostationarity.methods.zones.steps import MAX_SEARCHED, StepSearch

# With more of the points than this in or beside the study area, no step fits outside it.
_MOSTLY_INSIDE = 0.9


def fit_background(fits: ModelSelection, lattice: Lattice) -> GaussianProcess:
    """Without spikes, with a transform chosen beside the steps, and with those outside the area.

    A transform would draw the two levels of a step together. A step outside the study area would
    distort the covariance, under which ordinary values inside then look like steps.
    """
    fit = fit_without_spikes(fits)
    data, family, model = fit.fitter.data, fit.family, fit.model
    inside = lattice.informing(data.xy)
    # Steps found in a sample put some points on the wrong side, which a transform would bend to.
    may_bend = (
        not family.is_settled and model.transform.name != "none" and len(data) <= MAX_SEARCHED
    )
    if not may_bend and len(inside) > _MOSTLY_INSIDE * len(data):
        return fit
    everywhere, noise = np.arange(len(data)), fit.fitter.neighbours.noise
    search = StepSearch.of(data.xy, everywhere, free_columns(data), model.covariance, family, noise)
    steps = search.believed(distinct_fields(fit))
    outside = steps[:, np.ptp(steps[inside], axis=0) == 0]
    if may_bend and steps.size:
        model = _beside(fit, steps).fit(family)
    if model is fit.model and not outside.size:
        return fit
    return GaussianProcess.of(_beside(fit, outside), family.settled(model), outliers=fit.outliers)


def _beside(fit: GaussianProcess, steps: Floats) -> Fitter:
    data = fit.fitter.data
    stepped = replace(data, covariates=np.column_stack([data.covariates, steps]))
    return Fitter(stepped, replace(fit.fitter.neighbours, noise=None))
