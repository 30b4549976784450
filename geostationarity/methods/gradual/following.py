"""Does the roughness follow a covariate?

Two smooth maps often look alike by chance. So the covariate is tested beside a gradual change of
unknown cause, and only what such a gradual change would not imitate counts for it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from geostationarity.core.arrays import Floats
from geostationarity.methods.gradual.variance_field import VarianceField

# A class with fewer points than this says too little of its roughness.
_MIN_CLASS_POINTS = 10
# The highest and the lowest third of a quantity are compared.
_THIRDS = (1 / 3, 2 / 3)


@dataclass(frozen=True)
class Following:
    """``ratio`` is the roughness at high values over that at low ones.

    For classes it is that of the class ``roughest`` over that of ``calmest``, which are codes.
    """

    pvalue: float
    ratio: float
    roughest: int | None = None
    calmest: int | None = None


def following(local: VarianceField, covariate: Floats, *, is_class: bool) -> Following:
    if not is_class:
        if np.ptp(covariate) == 0:
            return Following(1.0, 1.0)
        low, high = np.quantile(covariate, _THIRDS)
        ends = covariate >= high, covariate <= low
        if low == high:
            ends = (
                (covariate > low, ends[1]) if low < covariate.max() else (ends[0], covariate < low)
            )
        from scipy.stats import rankdata  # slow to import

        ranks = rankdata(covariate)[:, None] / len(covariate)
        rough, calm = _roughness(local, np.column_stack(ends))
        return Following(_pvalue(local, ranks), float(rough / calm))
    codes, counts = np.unique(covariate, return_counts=True)
    codes = codes[counts >= _MIN_CLASS_POINTS]
    if len(codes) < 2:
        return Following(1.0, 1.0)
    members = (covariate[:, None] == codes).astype(float)
    each = _roughness(local, members)
    roughest, calmest = int(codes[each.argmax()]), int(codes[each.argmin()])
    tested = members[:, 1:] if members.any(axis=1).all() else members
    return Following(_pvalue(local, tested), float(each.max() / each.min()), roughest, calmest)


def _roughness(local: VarianceField, members: Floats) -> Floats:
    weights = local.scatter.weights
    return np.sqrt((weights * local.scatter.squares) @ members / (weights @ members))


def _pvalue(local: VarianceField, columns: Floats) -> float:
    """The score test under each kind of gradual change, averaged by how likely each is."""
    pooling, weights = local.cells.pooling, local.scatter.weights / 2
    columns = columns - np.average(columns, axis=0, weights=weights)
    weighted = columns * weights[:, None]
    pooled, whole = pooling @ weighted, columns.T @ weighted
    products = pooling @ (weighted * local.scatter.squares[:, None])
    pvalues = []
    for kind in local.kinds:
        scores = np.exp(-kind.logs).T @ products - pooled.sum(axis=0)
        shared = kind.modes.T @ pooled
        for score, variances in zip(scores, kind.variances.T, strict=True):
            information = whole - (shared.T * variances / (1 + variances)) @ shared
            statistic = score @ np.linalg.solve(information, score) / local.dispersion
            pvalues.append(chdtrc(len(score), statistic))
    return float(local.chances.ravel() @ pvalues)
