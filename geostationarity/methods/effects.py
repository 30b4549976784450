"""What each covariate does to the values, and whether the model is better for having it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.trend import Design
from geostationarity.engine.observation.observations import Observations
from geostationarity.methods.kriging.distribution import MISS

# A covariate helps if it makes the data this much likelier, in logs: odds of about 7 to 1.
_MIN_GAIN = 2.0
# An effect is taken back to the data's units at about this many hidden values.
_VALUES_AVERAGED = 5000


@dataclass(frozen=True, eq=False)
class Effects:
    """Of the covariates in a fitted model, each known by its number."""

    _fit: GaussianProcess

    @classmethod
    def of(cls, model: Model, data: Observations, family: Family) -> "Effects":
        family = family.settled(model)
        return cls(GaussianProcess.of(Fitter(data), family, model))

    def at(self, number: int, values: Floats) -> Floats:
        """Rows of the effect and its 95% bounds, in the data's units.

        It is how far the mean of the points would move if all had this value of the covariate,
        from where it would be if all had the average effect.
        """
        model, covariates = self._fit.model, self._fit.fitter.data.covariates
        effect, own = model.design.effects[number], model.design.owners == number
        at_points = effect.columns(covariates[:, number])
        centre, coefficients = at_points.mean(axis=0), model.coefficients[own]
        contrasts = effect.columns(values) - centre
        variance = ((contrasts @ model.coefficient_covariance[np.ix_(own, own)]) * contrasts).sum(1)
        margin = ndtri(1 - MISS / 2) * np.sqrt(np.maximum(variance, 0))
        shifts = contrasts @ coefficients + np.outer([0, -1, 1], margin)
        if model.transform.name == "none" and not model.transform.domain.cells:
            return shifts
        rest = model.trend(covariates) - (at_points - centre) @ coefficients
        latent = (self._fit.fields + rest[:, None]).T.ravel()
        latent = latent[:: len(latent) // _VALUES_AVERAGED + 1]

        def mean(shift: float) -> float:
            return model.transform.domain.unrounded(model.transform.backward(latent + shift)).mean()

        return np.vectorize(mean)(shifts) - mean(0.0)

    def gains(self) -> Floats:
        """The log of how much likelier the data are with each covariate than with only the others.

        The covariance is fitted anew without it, since the field can often take its place, and
        the effects are integrated out, so that a covariate pays for its freedom.
        """
        count = len(self._fit.model.design.effects)
        return self._evidence(None) - np.array([self._evidence(each) for each in range(count)])

    @property
    def least_gain(self) -> float:
        return _MIN_GAIN * self._fit.noisiness

    def _evidence(self, without: int | None) -> float:
        fit, data, design = self._fit, self._fit.fitter.data, self._fit.model.design
        kept = [number for number in range(len(design.effects)) if number != without]
        # A straight effect has no prior of its own. It is given one as wide as the values.
        variances = fit.model.prior_variances.copy()
        variances[np.isinf(variances) & (design.owners >= 0)] = fit.latent.values.var()
        model = replace(
            fit.model,
            design=Design(tuple(design.effects[number] for number in kept)),
            prior_variances=variances[design.owners != without],
        )
        fitter = Fitter(replace(data, covariates=data.covariates[:, kept]), fit.fitter.neighbours)
        return fitter.refit(fit.family, model, fit.latent, model.covariance).log_likelihood
