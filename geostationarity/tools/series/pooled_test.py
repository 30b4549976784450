"""The test and the regions of a series, from all its slices together."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import LEVEL
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.limits import MAX_POOLED_STATIONS, MIN_POINTS_TO_TEST
from geostationarity.core.notes import Code
from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.remedies import setting
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.replicates import fit_replicates
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.space.neighbours import coarse_to_fine
from geostationarity.engine.space.space import PLANE, Space
from geostationarity.geo.voronoi import region_shapes
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.regions.partition import partition
from geostationarity.methods.series.pooled import Replicates, as_table
from geostationarity.methods.series.variance import nearest_slice
from geostationarity.tools.common.covariance import for_users
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import workings
from geostationarity.tools.common.study import Study
from geostationarity.tools.regions.region_table import region_table
from geostationarity.tools.regions.roughness_map import roughness_of
from geostationarity.tools.regions.segmentation import Segmentation, note_rivals, split
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.stationarity.stationarity import StationarityTest, assess

# A station needs this many slices, and a slice this many such stations.
_FEWEST_SLICES, _FEWEST_STATIONS = 3, 5
# The stations' means are one more map, whose test gets this share of the false alarms.
_SHARE_OF_MEANS = 0.15


@dataclass(frozen=True, eq=False)
class Pooled:
    """``replicates`` are of the stations ``kept``. ``means`` is a study of every station's mean."""

    replicates: Replicates
    kept: Ints
    means: Study
    transform: str
    notes: tuple[str, ...]

    @classmethod
    @one_blas_thread()
    def of(cls, study: SeriesStudy, options: Options) -> "Pooled":
        sample, times, data = study.sample, study.axis.times, study.fits.data
        station = np.empty(len(data), dtype=int)
        station[study.cell] = sample.readings.site
        cells, shape = (
            (station, nearest_slice(times, data.covariates[:, -1])),
            (len(sample.xy), len(times)),
        )
        kept, used = _well_covered(np.isfinite(as_table(*cells, data.values, shape)), sample.xy)
        options.runner.report(0.0, "Fitting one model to the whole series")
        transform, residuals = _residuals(study.fits)
        table = as_table(*cells, residuals, shape)
        by_slice = np.nansum(table, axis=0) / np.maximum(np.isfinite(table).sum(axis=0), 1)
        means = Observations(sample.xy, np.nanmean(table - by_slice, axis=1), sample.xy[:, :0])
        means = means.in_space(sample.space)
        plain = replace(sample.with_covariates([]), series=None)
        places = Space(barriers=study.fits.data.space.barriers).places(sample.xy, sample.covariates)
        notes = study.notes()
        notes.add(f"The test pools {len(used):,} slices at {len(kept):,} stations.", Code.NEEDED)
        return cls(
            Replicates.of(places[kept], table[np.ix_(kept, used)]),
            kept,
            Study(
                plain, ModelSelection(means, Family()), replace(study.recording, intervals=None), ()
            ),
            transform.name,
            tuple(notes),
        )

    @one_blas_thread()
    def test(self, options: Options) -> StationarityTest:
        lasting = assess(self.means, "score", options.part(0.0, 0.3))
        running = options.simulations, options.seed, options.part(0.3, 1.0).runner
        pooled, varies = self.replicates.test(*running)
        # The two are independent, so by Šidák's rule the smaller of these is itself a p-value.
        shares = (pooled.pvalue, 1 - _SHARE_OF_MEANS), (lasting.pvalue, _SHARE_OF_MEANS)
        pvalues = [1 - (1 - each) ** (1 / share) for each, share in shares]
        pvalue, notes = min(pvalues), Notes(self.notes)
        if pvalues[0] <= pvalues[1] or pvalue > LEVEL:
            lasting = replace(
                lasting,
                statistic=pooled.statistic,
                null_distribution=pooled.null_distribution,
                varies=varies if pvalue <= LEVEL else None,
                covariance=for_users(self.replicates.field.covariance),
            )
        else:
            notes.add("The change is clearest in the stations' lasting means.", Code.NEEDED)
        return replace(lasting, pvalue=pvalue, transform=self.transform, notes=tuple(notes))

    @one_blas_thread()
    def regions(
        self, kriger: RegionalKriger, n_regions: int | None, has_change: bool, options: Options
    ) -> Segmentation:
        """One set for the whole series, with straight borders."""
        if options.borders == "curved":
            raise InputError(f"A series has straight borders. Leave out {setting('borders')}.")
        sample, seed, runner = self.means.sample, options.seed, options.runner
        whole, notes = split(self.means, "likelihood", 1, options.part(0.0, 0.2)), Notes(self.notes)
        objective, share = self.replicates.objective(runner.part(0.2, 0.4))
        most = options.max_regions if has_change else 1
        found = partition(objective, "straight", n_regions, most, seed, runner.part(0.4, 0.8))
        layout, places = found.layout, self.replicates.field.neighbours.places
        labels, firmness = (
            layout.labels(sample.xy),
            found.firmness(sample.xy, seed, runner.part(0.8, 1)),
        )
        models = []
        for label in range(layout.count):
            own = labels[self.kept] == label
            covariance = fit_replicates(PLANE.earlier(places[own]), self.replicates.fields[own])
            models.append(replace(workings(whole).fit.model, covariance=covariance))
        table = region_table(replace(self.means.fits.data, values=sample.values), labels, models)
        table["firmness"] = np.bincount(labels, firmness) / table["n_points"]
        criteria = pd.Series(found.criteria, name="criterion").rename_axis("n_regions") / share
        if n_regions is None:
            note_rivals(criteria, most, notes)
        numbers = self.means.series("region", labels + 1.0)
        return replace(
            whole,
            n_regions=layout.count,
            borders=found.borders,
            regions=GeoDataFrame(
                table, geometry=region_shapes(layout, sample.area, sample.plane).array
            ),
            labels=numbers.astype("Int64" if numbers.hasnans else "int64"),
            firmness=self.means.series("firmness", firmness),
            roughness=roughness_of(sample, kriger, whole.roughness.covariates),
            criteria=criteria,
            transform=self.transform,
            notes=tuple(notes),
            _workings=replace(workings(whole), layout=layout, models=models),
        )


def _residuals(fits: ModelSelection) -> tuple[Transform, Floats]:
    """On the transformed scale. The slices' means go later, so the model may not be needed."""
    data, family = fits.data, fits.family
    is_plain = data.intervals is None and data.covariates.shape[1] == 1 and not data.space.n_extra
    if is_plain and family.is_settled:
        return family.transforms[0], family.transforms[0].forward(data.values)
    return fits.chosen().model.transform, fits.chosen().fields[:, 0]


def _well_covered(is_known: np.ndarray, xy: np.ndarray) -> tuple[Ints, Ints]:
    fewest = min(_FEWEST_SLICES, is_known.shape[1])
    kept = np.flatnonzero(is_known.sum(axis=1) >= fewest)
    if len(kept) > MAX_POOLED_STATIONS:
        kept = np.sort(kept[coarse_to_fine(xy[kept])[:MAX_POOLED_STATIONS]])
    used = np.flatnonzero(is_known[kept].sum(axis=0) >= _FEWEST_STATIONS)
    kept = kept[is_known[np.ix_(kept, used)].sum(axis=1) >= 2]
    if len(kept) < MIN_POINTS_TO_TEST:
        raise InputError(
            f"The pooled test needs {MIN_POINTS_TO_TEST} places that were each measured in "
            f"{fewest} slices, and there are {len(kept)}. Test one slice, chosen with "
            f"{setting('where')}."
        )
    return kept, used[is_known[np.ix_(kept, used)].any(axis=0)]
