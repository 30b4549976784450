"""Play a series on the temporal controller. Only the main thread may call this."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qgis import utils
from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsInterval,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRasterLayerTemporalProperties,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtWidgets import QDockWidget

# How the library names a year, a quarter, a month, a day and a moment.
_LABEL = re.compile(r"(\d{4})(?:Q(\d)|-(\d\d)(?:-(\d\d)(?: (\d\d:\d\d:\d\d))?)?)?")


def date_slices(layer: QgsMapLayer, slices: Sequence[str]) -> bool:
    """Say whether it now plays. It has a band for each slice, or else the field ``slice``.

    Depths and numbered rounds get no dates, and nor does anything before QGIS 3.38.
    """
    if not hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand"):
        return False
    timing, found = layer.temporalProperties(), [_LABEL.fullmatch(label) for label in slices]
    timing.setIsActive(all(found))
    if not all(found):
        return False
    starts = [_start(label) for label in found]
    step = _step(found[-1], starts)
    # A map stays until the next one, so that the animation doesn't blink between surveys.
    ends = [*starts[1:], _after(starts[-1], step)]
    if not isinstance(layer, QgsRasterLayer):
        timing.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
        timing.setStartExpression(_by_slice(slices, starts))
        timing.setEndExpression(_by_slice(slices, ends))
        return True
    ranges = [QgsDateTimeRange(*pair, True, False) for pair in zip(starts, ends)]  # noqa: B905
    timing.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
    timing.setFixedRangePerBand(dict(enumerate(ranges, start=1)))
    if utils.iface is not None:
        _open_controller(ranges, step)
    return True


def _by_slice(slices: Sequence[str], moments: list[QDateTime]) -> str:
    """With no time zone, as QGIS writes the frame that it compares them with."""
    texts = (moment.toString("yyyy-MM-ddThh:mm:ss") for moment in moments)
    pairs = ", ".join(f"'{label}', '{text}'" for label, text in zip(slices, texts))  # noqa: B905
    return f'to_datetime(map_get(map({pairs}), "slice"))'


def _start(label: re.Match) -> QDateTime:
    year, quarter, month, day, time = label.groups()
    date = QDate(int(year), 3 * int(quarter) - 2 if quarter else int(month or 1), int(day or 1))
    return QDateTime(date, QTime.fromString(time or "00:00:00", "hh:mm:ss"), Qt.TimeSpec.UTC)


def _step(label: re.Match, starts: list[QDateTime]) -> QgsInterval:
    _, quarter, month, day, time = label.groups()
    units = Qgis.TemporalUnit
    if day:
        gaps = [start.secsTo(end) for start, end in zip(starts, starts[1:])]  # noqa: B905, RUF007
        seconds = min(gaps, default=QgsInterval.DAY)
        if time:
            return QgsInterval(seconds, units.Seconds)
        return QgsInterval(seconds // QgsInterval.DAY, units.Days)
    return QgsInterval(3 if quarter else 1 if month else 12, units.Months)


def _after(start: QDateTime, step: QgsInterval) -> QDateTime:
    if step.originalUnit() == Qgis.TemporalUnit.Months:
        return start.addMonths(int(step.originalDuration()))
    return start.addSecs(int(step.seconds()))


def _open_controller(ranges: list[QgsDateTimeRange], step: QgsInterval) -> None:
    """With a frame for each map, however unevenly they are spaced."""
    window = utils.iface.mainWindow()
    dock = window.findChild(QDockWidget, "Temporal Controller")
    if dock is not None and not dock.isVisible():
        dock.show()
        window.resizeDocks([dock], [dock.minimumSizeHint().height()], Qt.Orientation.Vertical)
    controller = utils.iface.mapCanvas().temporalController()
    controller.setNavigationMode(Qgis.TemporalNavigationMode.Animated)
    controller.setTemporalExtents(QgsDateTimeRange(ranges[0].begin(), ranges[-1].end()))
    is_even = all(_after(each.begin(), step) == each.end() for each in ranges)
    controller.setFrameDuration(
        step if is_even else QgsInterval(1, Qgis.TemporalUnit.IrregularStep)
    )
    controller.setAvailableTemporalRanges(ranges)
    controller.rewindToStart()
