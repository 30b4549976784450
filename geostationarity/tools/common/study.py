"""A checked sample with the models fitted to it: what the public functions work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.notes import Code
from geostationarity.core.remedies import setting
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import candidate_transforms
from geostationarity.io.write.attributes import with_results
from geostationarity.methods.recording import Recording, interpret
from geostationarity.methods.stationarity.misfit import fits_badly
from geostationarity.methods.stationarity.voronoi import local_roughness
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.covariance import Covariance, family_of
from geostationarity.tools.common.understanding import MISFIT, note_recording, transform_note

# With fewer points, the tests miss all but the grossest change.
FEW_POINTS = 100
# A given covariance whose error bars are off by this factor is probably on another scale.
_MISFIT = 3.0


@dataclass(frozen=True, eq=False)
class Study:
    sample: Sample
    fits: ModelSelection
    recording: Recording
    understanding: tuple[str, ...]  # how the values were recorded, in plain words

    @classmethod
    def of(
        cls,
        sample: Sample,
        transform: str,
        nugget: float | None,
        covariance: Covariance | None = None,
    ) -> "Study":
        recording = interpret(sample.readings, sample.xy, sample.limits, sample.on_contours)
        transforms = candidate_transforms(sample.readings.value, transform, recording.domain)
        family = family_of(covariance, transforms, None if nugget is None else float(nugget))
        notes = Notes()
        note_recording(sample, recording, notes)
        return cls(
            sample,
            ModelSelection(_observations(sample, recording), family),
            recording,
            tuple(notes),
        )

    def with_sample(self, sample: Sample) -> "Study":
        """For the same readings with other covariates."""
        fits = ModelSelection(_observations(sample, self.recording), self.fits.family)
        return replace(self, sample=sample, fits=fits)

    def check_default_method(self, is_default: bool) -> None:
        if self.sample.barriers is not None and not is_default:
            raise InputError(
                f"The published methods know no barriers. Leave out {setting('method')}."
            )

    def without_barriers(self) -> "Study":
        if self.sample.barriers is None:
            return self
        return self.with_sample(replace(self.sample, barriers=None))

    def notes(self, model: Model) -> Notes:
        """What was done to the data on the way to ``model``."""
        notes = Notes((*self.sample.notes, *self.understanding))
        if len(self.fits.family.transforms) > 1:
            notes.add(transform_note(model, self.sample.values), Code.TRANSFORM)
        if len(self.sample.xy) < MIN_POINTS_TO_TEST:
            notes.warn(
                f"With only {len(self.sample.xy)} locations, the map is a rough guide and its "
                "error bars are themselves unsure. Read the bounds, and not only the prediction.",
                Code.FEW_DATA,
            )
        if names := self.sample.covariate_names:
            notes.add(f"The level follows {trend_words(names, model)}.")
        return notes

    def notes_with_known(self, model: Model) -> Notes:
        """The notes for a covariance that the user gave, with a warning if it is far off."""
        notes, name = self.notes(model), model.transform.name
        fit = self.fits.with_known(model.covariance)
        scale = "as they are" if name == "none" else f"after the {name} transform"
        notes.add(f"The covariance was taken as known, for the values {scale}.")
        terms = fit.field.conditionals()
        ratio = float(np.sqrt(np.mean(terms.whiten(fit.fields) ** 2)))
        if not 1 / _MISFIT < ratio < _MISFIT:
            notes.warn(
                f"The values vary {float(f'{ratio:.2g}'):,g} times as much as the given covariance "
                "says. Check its units and its nugget; if it comes from another result, give that "
                "result's transform too."
            )
        return notes

    def notes_with_outliers(self, fit: GaussianProcess) -> Notes:
        notes = self.notes(fit.model)
        if count := int(fit.outliers.sum()):
            notes.add(
                f"Set aside {counted(count, 'isolated outlier')} when testing and finding "
                "regions; see the field 'outlier'. Kriging uses them."
            )
        if fits_badly(fit):
            notes.add(MISFIT, Code.MISFIT)
        return notes

    def series(self, name: str, site_values: NDArray[Any], fill: Any = np.nan) -> pd.Series:
        """Values by site, on the index of the user's points."""
        rows = self.sample.per_row(site_values, fill)
        return pd.Series(rows, index=self.sample.points.index, name=name)

    def points(self, fit: GaussianProcess, *first: pd.Series) -> GeoDataFrame:
        """The user's points with ``first``, then the local statistic and the outlier flag."""
        data = self.fits.data
        residuals = fit.model.residuals(data)
        residuals[~fit.outliers] = fit.fields.mean(axis=1)
        roughness = local_roughness(data.xy, residuals, fit.model.covariance.nugget)
        columns = [
            *first,
            self.series("local_roughness", roughness),
            self.series("outlier", fit.outliers, False),
        ]
        return with_results(self.sample.points, {str(each.name): each.array for each in columns})


def trend_words(names: Sequence[str], model: Model) -> str:
    """Such as "'use' (by class) and 'depth' (a curve)"."""
    parts = []
    for name, effect in zip(names, model.design.effects, strict=True):
        shape = "a curve" if effect.is_curved else "a straight line"
        parts.append(f"{name!r} ({'by class' if effect.classes else shape})")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _observations(sample: Sample, recording: Recording) -> Observations:
    classes = tuple(len(levels or ()) for levels in sample.covariate_levels)
    data = Observations(sample.xy, sample.values, sample.covariates, recording.intervals, classes)
    return data.in_space(sample.space)
