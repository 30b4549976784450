"""Models saved in format 1, by version 0.2, and the rules that their predictions depend on.

Above 3,000 points, such a model averages its regions with the whole map's only in gaps, and below
that its local variance does not fade in them. It adds no doubt about its covariates or its tails.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.local_variance import LocalVariance
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.neighbours import Nearest, typical_spacing
from geostationarity.io.model_file import Table
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.tools.storage.stored_kriger import (
    Description,
    rebuild_kriger,
)

_DENSE = 3000
# For each count and prior weight of the local variance: a half over its effective number of errors.
_WIDENING = 0.5 / np.add.outer([4, 8, 16, 32], [1, 2, 4, 8, 16])


@dataclass(frozen=True, eq=False)
class Format1Kriger(RegionalKriger):
    def trend_doubts(self, xy: Floats, covariates: Floats) -> Floats:
        return np.zeros(covariates.shape)

    def _moments(self, xy: Floats, covariates: Floats) -> tuple[Floats, Floats]:
        mean, variance, between = self._mixture(xy, covariates)
        depths, shares = np.zeros(len(xy)), np.full(len(xy), 0.5)
        if len(self.krigers[0].xy) > _DENSE:
            tree, unit = self._gaps
            depths = np.maximum(tree.query(self.whole.covariance.stretch(xy))[0] / unit - 0.5, 0)
            shares *= np.minimum(2 * depths, 1)
        if isinstance(self.local_variance, LocalVariance):
            trust = 1 / (1 + depths / 2)
            variance *= _widened(self.local_variance, xy) ** trust * 1.15 ** (1 - trust)
        return self._averaged(xy, covariates, mean, variance + between, shares)

    @cached_property
    def _gaps(self) -> tuple[Nearest, float]:
        places = self.whole.covariance.stretch(self.krigers[0].xy)
        return Nearest(places), 0.8 * typical_spacing(places, 31)


def _widened(local: LocalVariance, xy: Floats) -> Floats:
    added = local.shares * _WIDENING
    return replace(local, shares=local.shares + added).around(xy)[0] + added.sum()


def rebuild(description: Description, sites: Table, data: Observations) -> RegionalKriger:
    return _with_old_rules(rebuild_kriger(description, sites, data))


def _with_old_rules(kriger: RegionalKriger) -> Format1Kriger:
    parts = {field.name: getattr(kriger, field.name) for field in fields(kriger)}
    parts["undivided"] = kriger.undivided and _with_old_rules(kriger.undivided)
    return Format1Kriger(**parts)
