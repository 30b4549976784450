"""The flags that commands share. Each reaches a public function as the keyword of its name."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import click

from geostationarity.core import choices
from geostationarity.core.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Number(click.ParamType):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return float(value)
        except ValueError:
            advice = "Write it like 1500.5, with no comma or unit."
            self.fail(f"{value!r} is not a plain number. {advice}", param, ctx)


_NUMBER = _Number()


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def choice(flag: str, names: Sequence[str], text: str) -> Decorator:
    kind = click.Choice(names, case_sensitive=False)
    return click.option(flag, type=kind, default=names[0], show_default=True, help=text)


def length(flag: str, text: str) -> Decorator:
    return click.option(flag, type=_NUMBER, metavar="METRES", help=text)


def output(metavar: str, text: str, *, required: bool = True) -> Decorator:
    return click.option("-o", "--output", metavar=metavar, required=required, help=text)


def raster(text: str) -> Decorator:
    return click.option("--raster", metavar="FILE.tif", help=text)


def _finite(_: click.Context, flag: click.Parameter, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise InputError(f"Cannot use {value!r} as a {flag.name}. Give a finite number.")
    return value


def limit(text: str) -> Decorator:
    return _together(
        click.option("--threshold", type=_NUMBER, callback=_finite, help=text),
        click.option("--below", is_flag=True, help="Ask about the values below the threshold."),
    )


def numbers(context: click.Context, flag: click.Parameter, text: str | None) -> list[float] | None:
    return (
        None if text is None else [_NUMBER.convert(each, flag, context) for each in text.split(",")]
    )


source = click.argument("source", metavar="POINTS")
column = click.option("-c", "--column", metavar="NAME", help="The column with the values.")
columns = click.option(
    "-c",
    "--column",
    metavar="NAME",
    multiple=True,
    callback=lambda _, __, names: names if len(names) > 1 else next(iter(names), None),
    help="The column with the values. Repeat it to map several on one grid, each to a file or "
    "folder that ends in its name.",
)
boundary = click.option(
    "--boundary",
    metavar="FILE",
    help="Polygons of the study area, or FILE:LAYER.  [default: around the points]",
)
transform = choice("--transform", choices.TRANSFORMS, "'auto' picks the one that fits best.")
resolution = click.option(
    "--resolution", type=_NUMBER, metavar="METRES", help="Cell size.  [default: to suit the area]"
)
threshold = limit("Add the probability of exceeding this value.")
max_distance = length("--max-distance", "Leave the map empty farther than this from every point.")
contouring = _together(
    click.option(
        "--levels", metavar="L,L", callback=numbers, help="The contours' values.  [default: round]"
    ),
    click.option("--interval", type=_NUMBER, help="An even step between the contours."),
    click.option("--filled", is_flag=True, help="Polygons between the levels, not lines."),
    click.option("--min-area", type=_NUMBER, metavar="M2", help="Merge smaller polygons."),
)
regions = click.option(
    "--regions",
    default="auto",
    show_default=True,
    metavar="auto|none|FILE",
    help="Find regions, use one model, or use your own polygons.",
)
simulations = click.option(
    "--simulations",
    default=choices.DEFAULT_SIMULATIONS,
    show_default=True,
    help="Simulations behind a p-value.",
)
max_regions = click.option(
    "--max-regions",
    default=choices.DEFAULT_MAX_REGIONS,
    show_default=True,
    help="The most regions to try.",
)
borders = choice("--borders", choices.BORDERS, "'auto' keeps straight ones where they do as well.")
holdout = click.option(
    "--holdout",
    default=choices.HOLDOUTS[0],
    show_default=True,
    metavar="auto|random|spatial|COLUMN",
    help="Which points are held out together. 'auto' matches the map's distances from the data.",
)


def _one_or_two(_: click.Context, __: click.Parameter, names: tuple[str, ...]) -> Any:
    return names[0] if len(names) == 1 else list(names) or None


AXIS = ("time", "depth", "period", "intervals")
axis = _together(
    click.option(
        "--time",
        multiple=True,
        callback=_one_or_two,
        metavar="COLUMN",
        help="The dates, for a series of maps. Repeat it for a year, a month and a day.",
    ),
    click.option(
        "--depth",
        multiple=True,
        callback=_one_or_two,
        metavar="COLUMN",
        help="The depths. Give it twice for the tops and the bottoms.",
    ),
    click.option(
        "--period",
        type=click.Choice(choices.PERIODS, case_sensitive=False),
        help="A slice is a day, month, quarter or year.  [default: to suit the data]",
    ),
    click.option(
        "--intervals", metavar="D,D", callback=numbers, help="The slices' edges in depth."
    ),
)
reporting = _together(
    click.option("--areas", metavar="POLYGONS", help="Parcels to summarize: FILE, or FILE:LAYER."),
    click.option("--title", metavar="TEXT", help="The report's title."),
    click.option("--units", metavar="TEXT", help="The values' units, such as mg/kg."),
    click.option("--style", metavar="FILE.json", help="Levels, colours, labels, a logo and so on."),
)

# These join --covariance and --nugget in one `Covariance`.
PARAMETERS = ("sill", "range", "smoothness", "anisotropy", "azimuth")
covariance = _together(
    click.option(
        "--covariance",
        type=click.Choice(choices.COVARIANCES, case_sensitive=False),
        help="The variogram model. What you do not give is fitted; with --sill, --range and "
        "--nugget, nothing is.  [default: matern]",
    ),
    click.option("--sill", type=_NUMBER, help="Its partial sill, on the scale of --transform."),
    click.option("--range", type=_NUMBER, metavar="METRES", help="Its range, as in gstat."),
    click.option("--smoothness", type=_NUMBER, help="A Matérn model's smoothness."),
    click.option("--anisotropy", type=_NUMBER, help="The longest range over the shortest."),
    click.option("--azimuth", type=_NUMBER, help="The longest range's degrees from north."),
)

barriers = _together(
    click.option(
        "--barriers",
        metavar="FILE|boundary",
        help="Faults as lines, land as polygons, or 'boundary' if that is a shore.",
    ),
    click.option(
        "--barrier-tolerance",
        type=_NUMBER,
        default=0.0,
        metavar="METRES",
        help="How far a line may be misplaced.  [default: 0]",
    ),
)

MODEL = (
    "barriers",
    "barrier_tolerance",
    *PARAMETERS,
    "covariance",
    "transform",
    "covariates",
    "nugget",
    "classes",
    "censored",
    "limits",
    "error",
    "detection_limit",
    "unit_column",
    "outliers",
)
model = _together(
    boundary,
    transform,
    click.option(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="COLUMN|RASTER|LAYER:FIELD",
        help="What the level follows, such as elevation, land use, or a second variable at "
        "other points. NAME=FILE names a file's covariate. May be repeated.",
    ),
    click.option(
        "--nugget",
        type=_NUMBER,
        help="Error variance, on the scale of --transform or else the data's. With 0, the map "
        "passes through the samples.  [default: fit]",
    ),
    click.option(
        "--classes",
        multiple=True,
        metavar="COVARIATE",
        help="A covariate whose numbers are class codes. May be repeated.",
    ),
    click.option(
        "--censored",
        metavar="COLUMN|negative|none",
        help="A column that marks detection limits, or 'negative' if -3 means 'below 3'.",
    ),
    click.option(
        "--limits",
        type=(_NUMBER, _NUMBER),
        metavar="LOW HIGH",
        help="The lowest and highest possible value, such as 0 100 or 0 inf.",
    ),
    click.option("--error", metavar="COLUMN", help="Each measurement's standard error."),
    click.option(
        "--detection-limit",
        metavar="COLUMN",
        help="Each row's detection limit.  [default: by name]",
    ),
    click.option("--unit-column", metavar="COLUMN", help="Each row's unit.  [default: by name]"),
    choice("--outliers", choices.OUTLIERS, "Whether to use gross outliers, which are named."),
)

# The keywords of `read_points`.
READING = ("layer", "x", "y", "crs", "band", "nodata", "where")
raster_reading = _together(
    click.option("--crs", metavar="CRS", help="What the coordinates are in, such as EPSG:28992."),
    click.option("--band", metavar="BAND", help="The number or name of a raster's band."),
    click.option(
        "--nodata",
        multiple=True,
        metavar="VALUE",
        help="A value that means 'missing', such as -9999. May be repeated.",
    ),
)
reading = _together(
    click.option("--layer", metavar="NAME", help="The layer or sheet of POINTS."),
    click.option("--x", metavar="COLUMN", help="A table's easting or longitude."),
    click.option("--y", metavar="COLUMN", help="A table's northing or latitude."),
    raster_reading,
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Use only these rows, such as month=7 or depth=0..5. May be repeated.",
    ),
)

RUNNING = ("rng", "jobs", "scheduler", "overwrite", "quiet", "verbose", "as_json", "events")
running = _together(
    click.option(
        "--seed",
        "rng",
        metavar="INTEGER",
        default=0,
        show_default=True,
        help="Seed of the random numbers.",
    ),
    click.option("--jobs", type=click.IntRange(1), help="Threads to use.  [default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    click.option("--overwrite", is_flag=True, help="Replace earlier outputs."),
    click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors."),
    click.option("-v", "--verbose", is_flag=True, help="Print the routine notes too."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON in place of words."),
    click.option("--events", is_flag=True, help="Progress and messages as JSON lines on stderr."),
)
