"""How several commands end: what they write and what they print."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import geostationarity as gst
from geostationarity.cli.console import Console
from geostationarity.cli.job import Job
from geostationarity.cli.repeating import how_to_repeat
from geostationarity.core import choices
from geostationarity.core.errors import counted
from geostationarity.core.notes import Code, without
from geostationarity.core.parallel import Runner

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from pyproj import CRS

Analysed: TypeAlias = "gst.Analysis | gst.SeriesAnalysis"

_HEADINGS = {
    "where": "What is where",
    "trust": "How far to trust it",
    "change": "Was one model enough?",
    "next": "What to do next",
}


def write_and_show(
    job: Job, result: "gst.Zones | gst.TrendBreaks", output: str, raster: str | None
) -> None:
    with gst.writing_together():
        for path in filter(None, (output, raster)):
            result.to_file(path, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    job.console.close(result.notes, [output, raster])


def about_contours(found: "GeoDataFrame") -> str:
    """A DXF cannot say its CRS, so this does."""
    if "level" in found:
        what = f"{counted(len(found), 'line')} at {counted(found['level'].nunique(), 'level')}"
    else:
        classes = found["low"].nunique()
        what = f"{counted(len(found), 'polygon')} of {classes:,} class{'es' * (classes != 1)}"
    return f"Traced {what}{in_crs(found.crs)}."


def in_crs(crs: "CRS | None") -> str:
    code = crs and crs.to_authority(min_confidence=100)
    return "" if crs is None else f" in {':'.join(code) if code else crs.name}"


def save_analysis(job: Job, result: Analysed, folder: str, runner: Runner) -> Analysed:
    command, inputs = how_to_repeat()
    if isinstance(result, gst.Analysis):
        result = result.with_command(command, **job.reading | inputs)
    else:
        result = result.with_command(command)
    runner.report(0.0, "Writing the maps and the report")
    result.save(folder, overwrite=job.overwrite, executor=runner.executor)
    runner.report(1.0, "Writing the maps and the report")
    return result


def show_analysis(console: Console, result: Analysed, folder: str) -> None:
    summary = result.summary()
    console.record(summary)
    for part, heading in _HEADINGS.items():
        console.say(heading)
        for sentence in summary["statements"][part]:
            console.say(f"  {sentence}", indent="  ")
        console.say()
    if isinstance(result, gst.Analysis) and result.published is not None:
        test, segmentation = result.published
        console.say("The published method (Tzeng, Chen and Huang; log transform, no nugget):")
        console.say(test.verdict)
        show_regions(console, segmentation)
        console.say()
    said = " ".join(summary["statements"]["trust"])
    notes = (
        without(result.notes, Code.NO_SKILL) if isinstance(result, gst.Analysis) else result.notes
    )
    console.close((note for note in notes if note not in said), [folder])
    console.say(f"Open {Path(folder) / 'report.html'} first.")


def show_regions(console: Console, result: "gst.Segmentation") -> None:
    console.say(result.verdict)
    show_models(console, result.regions, result.transform)
    if len(result.criteria) > 1:
        behind = result.criteria - result.criteria.min()
        second = behind.drop(result.n_regions).idxmin()
        if behind[result.n_regions] == 0:
            console.say(
                f"The runner-up is {counted(int(second), 'region')}, behind by "
                f"{behind[second]:.1f} ({choices.CLOSE_CALL:g} or less is a close call)."
            )


def show_models(console: Console, table: "DataFrame", transform: str) -> None:
    shown = ["region", "position", "n_points", "mean", "roughness", "sill", "range", "nugget"]
    console.table(
        [each.replace("sill", "partial sill") for each in shown],
        table[shown].itertuples(index=False),
    )
    scale = "" if transform == "none" else f"; sill and nugget follow the {transform} transform"
    console.say(f"Range is in metres, or map units without a CRS{scale}.")
