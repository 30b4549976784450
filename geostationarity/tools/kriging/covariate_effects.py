"""What does each covariate do, and did it help?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.wording import rounded
from geostationarity.engine.model.model import Model
from geostationarity.methods.effects import Effects
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.results import Result
from geostationarity.tools.common.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A quantity's effect is given at this many values spaced evenly, and as many spaced by rank.
_STEPS = np.linspace(0, 1, 21)


@documented
@dataclass(frozen=True, eq=False, repr=False)
class CovariateEffect(Result):
    """One entry of a `KrigingModel`'s ``effects``, from the model of the whole map.

    Attributes
    ----------
    covariate : str
        The covariate's name.
    kind : {"straight", "curved", "classes"}
        The shape of the effect on the transformed scale.
    table : DataFrame
        For each class or ``value`` of the covariate: the ``effect``, which is how much higher than
        average the values are there with all else equal, in the data's units; its 95% band from
        ``lower`` to ``upper``; and ``n_points``, the points in the class or nearest to the value.
    gain : float
        The log of how much likelier the data are with this covariate than with only the others,
        after a penalty for its freedom.
    helped : bool
        Whether that gain is more than chance gives.
    {shared}
    """

    column: str
    covariate: str
    kind: str
    table: pd.DataFrame
    gain: float
    helped: bool

    def __repr__(self) -> str:
        return f"<CovariateEffect: {self.verdict}>"

    @property
    def verdict(self) -> str:
        """Whether the covariate helped, and how, in plain words."""
        if not self.helped:
            return f"{self.covariate!r} does not clearly help: the model does as well without it."
        table = self.table
        low, high = table.loc[table["effect"].idxmin()], table.loc[table["effect"].idxmax()]
        if self.kind == "classes":
            where = f"in {high['value']!r} than in {low['value']!r}"
        else:
            where = " than ".join(f"where it is {rounded(row['value'])}" for row in (high, low))
        how = ", with a curved effect" if self.kind == "curved" else ""
        return (
            f"{self.covariate!r} helps{how}: {self.column!r} is about "
            f"{rounded(high['effect'] - low['effect'])} higher {where}."
        )

    def summary(self) -> dict[str, Any]:
        """Sum up the result as plain data.

        Returns
        -------
        dict
            The attributes, with the table as a list of rows.
        """
        return {
            "column": self.column,
            "covariate": self.covariate,
            "kind": self.kind,
            "gain": self.gain,
            "helped": self.helped,
            "verdict": self.verdict,
            "table": self.table.to_dict("records"),
        }

    @documented
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the effect with its band.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.drawing.canvas import axes_or_new
        from geostationarity.drawing.effect_charts import draw_classes, draw_curve

        draw = draw_classes if self.kind == "classes" else draw_curve
        return draw(self.table, self.covariate, self.column, axes_or_new(ax))

    def _main_table(self) -> pd.DataFrame:
        return self.table


@one_blas_thread()
def covariate_effects(study: Study, model: Model) -> dict[str, CovariateEffect]:
    sample, found = study.sample, {}
    if not sample.covariate_names:
        return {}
    effects = Effects.of(model, study.fits.data, study.fits.family)
    for number, gain in enumerate(effects.gains()):
        name, levels = sample.covariate_names[number], sample.covariate_levels[number]
        at_points = sample.covariates[:, number]
        values = np.unique(at_points)
        if levels is None and len(values) > 2 * len(_STEPS):
            evenly = np.linspace(values[0], values[-1], len(_STEPS))
            values = np.union1d(evenly, np.quantile(at_points, _STEPS))
        nearest = np.searchsorted((values[1:] + values[:-1]) / 2, at_points)
        table = pd.DataFrame(effects.at(number, values).T, columns=["effect", "lower", "upper"])
        table.insert(0, "value", [levels[int(code)] for code in values] if levels else values)
        table["n_points"] = np.bincount(nearest, minlength=len(values))
        shape = "curved" if model.design.effects[number].is_curved else "straight"
        kind, helped = "classes" if levels else shape, bool(gain > effects.least_gain)
        found[name] = CovariateEffect(sample.column, name, kind, table, float(gain), helped)
    return found
