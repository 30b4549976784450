"""Play a raster's dated bands on the temporal controller. Only the main thread may call this."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qgis import utils
from qgis.core import Qgis, QgsDateTimeRange, QgsInterval, QgsRasterLayer
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtWidgets import QDockWidget

# How the library names a year, a quarter, a month, a day and a moment.
_LABEL = re.compile(r"(\d{4})(?:Q(\d)|-(\d\d)(?:-(\d\d)(?: (\d\d:\d\d:\d\d))?)?)?")


def date_bands(layer: QgsRasterLayer, slices: Sequence[str]) -> None:
    """Depths and numbered rounds get no dates, and nor does anything before QGIS 3.38."""
    timing = layer.temporalProperties()
    if not hasattr(timing, "setFixedRangePerBand"):
        return
    found = [_LABEL.fullmatch(label) for label in slices]
    timing.setIsActive(all(found))
    if not all(found):
        return
    starts = [_start(label) for label in found]
    step = _step(found[-1], starts)
    # A map stays until the next one, so that the animation doesn't blink between surveys.
    ends = [*starts[1:], _after(starts[-1], step)]
    ranges = [QgsDateTimeRange(*pair, True, False) for pair in zip(starts, ends)]  # noqa: B905
    timing.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
    timing.setFixedRangePerBand(dict(enumerate(ranges, start=1)))
    if utils.iface is not None:
        _open_controller(QgsDateTimeRange(starts[0], ends[-1]), step)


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


def _open_controller(whole: QgsDateTimeRange, step: QgsInterval) -> None:
    if (dock := utils.iface.mainWindow().findChild(QDockWidget, "Temporal Controller")) is not None:
        dock.show()
    controller = utils.iface.mapCanvas().temporalController()
    controller.setNavigationMode(Qgis.TemporalNavigationMode.Animated)
    controller.setTemporalExtents(whole)
    controller.setFrameDuration(step)
    controller.rewindToStart()
