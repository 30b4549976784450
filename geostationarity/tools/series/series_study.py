"""A checked series with its model: what the public functions on series work on."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.notes import Code
from geostationarity.core.readings import Readings
from geostationarity.core.remedies import setting
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import candidate_transforms
from geostationarity.methods.recording import Recording, interpret
from geostationarity.methods.series.joint_model import series_selection
from geostationarity.methods.series.variance import nearest_slice
from geostationarity.sample.axis import Axis
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.inputs import Points
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.understanding import note_recording, transform_note
from geostationarity.tools.series.named_slices import extent


@dataclass(frozen=True, eq=False)
class SeriesStudy:
    """The sample's sites are the stations. ``fits`` has a cell for each station and time.

    ``covariates``, with the time as their last column, and ``cell`` follow the sample's readings;
    ``cell`` is -1 at a station that was left out.
    """

    sample: Sample
    axis: Axis
    covariates: Floats
    cell: Ints
    fits: ModelSelection
    recording: Recording

    @classmethod
    def load(cls, points: Points, column: str | None, options: Options) -> "SeriesStudy":
        if not options.is_series:
            raise InputError(f"A series needs {setting('time')} or {setting('depth')}. Give one.")
        if options.covariance is not None:
            raise InputError(f"A series fits its own model. Leave out {setting('covariance')}.")
        sample = options.sample(points, column, options.fewest_to_map)
        assert sample.series is not None
        rows, site = sample.series, sample.readings.site
        axis = Axis.of(rows.columns, rows.ends, site, options.period, options.intervals)
        return cls.of(sample, axis, options.transform, options.nugget)

    @classmethod
    def of(
        cls,
        sample: Sample,
        axis: Axis,
        transform: str,
        nugget: float | None,
        stations: Bools | None = None,
    ) -> "SeriesStudy":
        """Of all the stations, or of some."""
        assert sample.series is not None
        given, at = sample.readings, axis.settled(sample.series.ends.mean(axis=1))
        covariates = np.column_stack([sample.series.covariates, at])
        rows = np.lexsort((at, given.site))
        rows = rows if stations is None else rows[stations[given.site[rows]]]
        is_new = np.append(True, (np.diff(given.site[rows]) != 0) | (np.diff(at[rows]) != 0))
        cell, first = np.full(len(at), -1), rows[is_new]
        cell[rows] = own = np.cumsum(is_new) - 1
        readings = Readings(own, given.value[rows], given.side[rows], given.error[rows])
        xy, counts = sample.xy[given.site[first]], np.bincount(own)
        recording = interpret(readings, xy, sample.limits, False)
        classes = tuple(len(levels or ()) for levels in sample.covariate_levels)
        by_cell = covariates[first]
        for number in (number for number, count in enumerate(classes) if not count):
            by_cell[:, number] = np.bincount(own, covariates[rows, number]) / counts
        means = np.bincount(own, readings.value) / counts
        data = Observations(xy, means, by_cell, recording.intervals, classes, sample.space)
        family = Family(candidate_transforms(readings.value, transform, recording.domain), nugget)
        fits = series_selection(data, axis.times, family)
        return cls(sample, axis, covariates, cell, fits, recording)

    @property
    def slice_of_reading(self) -> Ints:
        """-1 for a reading that lies outside the intervals of depth."""
        at, edges = self.covariates[:, -1], self.axis.edges
        if not len(edges):
            return nearest_slice(self.axis.times, at)
        slices = np.searchsorted(edges[1:-1], at, side="right")
        return np.where((at < edges[0]) | (at > edges[-1]), -1, slices)

    @property
    def varying_covariates(self) -> Ints:
        """The numbers of the amounts that differ between the readings of one station."""
        sample, own = self.sample, self.covariates[:, :-1]
        is_amount = np.array([levels is None for levels in sample.covariate_levels], dtype=bool)
        differs = ~np.isclose(own, sample.covariates[sample.readings.site]).all(axis=0)
        return np.flatnonzero(is_amount & differs)

    def notes(self) -> Notes:
        sample, axis = self.sample, self.axis
        notes = Notes(sample.notes)
        note_recording(replace(sample, values=self.fits.data.values), self.recording, notes)
        if len(self.fits.family.transforms) > 1:
            notes.add(
                transform_note(self.fits.chosen().model, self.fits.data.values), Code.TRANSFORM
            )
        notes.add(
            f"{counted(len(self.cell), 'reading')} at {counted(len(sample.xy), 'place')} form "
            f"{len(axis.times):,} slices, {extent(axis)}."
        )
        if axis.period and len(np.unique(self.cell)) < len(self.cell):
            notes.add(
                "Readings at one place in one slice count as repeats. A slice's map is of their "
                "usual level, and its bounds are for a single reading.",
                Code.NEEDED,
            )
        if axis.columns.kind == "depth":
            notes.add("Each reading counts at its own depth, and a slice is mapped at its middle.")
        if outside := int((self.slice_of_reading < 0).sum()):
            notes.add(
                f"{counted(outside, 'reading')} outside the intervals helped to fit the model, and "
                "lie in no map.",
                Code.NEEDED,
            )
        return notes
