"""The options that several algorithms have: their data, what they are asked, and how they run."""

from dataclasses import replace

from geostationarity_qgis.options.base import LINES, POINTS, POLYGONS
from geostationarity_qgis.options.fields import (
    Coordinate,
    Fields,
    FurtherFields,
    TypedField,
    ValueField,
)
from geostationarity_qgis.options.layers import (
    Features,
    File,
    Regions,
)
from geostationarity_qgis.options.values import (
    Caption,
    Choice,
    Flag,
    Number,
    Numbers,
    Switch,
    Text,
)

INPUT = Features(
    "INPUT",
    "",
    "Points",
    "The measurements, in any CRS. Lines, such as contours, become points along them.",
    optional=False,
    geometries=(POINTS, LINES),
)
# Optional, since QGIS would otherwise start on the first field, which is often an id or x.
FIELD = ValueField(
    "FIELD",
    "--column",
    "Field",
    "The measured value. If empty, the only field of measurements, or else the geometry's Z.",
)
FURTHER_FIELDS = FurtherFields(
    "FURTHER_FIELDS",
    "--column",
    "Further fields to map",
    "On the same grid, each to a file or folder that ends in its name. Parts of a whole, such as "
    "sand, silt and clay, still add up.",
    advanced=True,
    multiple=True,
)
COORDINATE = Coordinate(
    "COORDINATE",
    "--column",
    "Take the values from",
    "Z or M is read from the geometry. Leave the field empty then.",
    advanced=True,
    choices={"field": "The field", "z": "Z", "m": "M"},
)
BOUNDARY = Features(
    "BOUNDARY",
    "--boundary",
    "Study area",
    "Clips the outputs; points outside it still count. If empty, the outline of the points.",
    geometries=(POLYGONS,),
)
REGIONS = Regions(
    "REGIONS",
    "--regions",
    "Regions",
    "From 'Split into regions', or your own polygons, such as geology or land use.",
    advanced=True,
    geometries=(POLYGONS,),
)
FIND_REGIONS = Switch(
    "FIND_REGIONS",
    "",
    "Find regions if none are given",
    "Untick it to use one model for the whole map.",
    advanced=True,
    default=True,
)
AREAS = Features(
    "AREAS",
    "--areas",
    "Areas to summarize",
    "Such as parcels, in any CRS. Each gets its mean, with bounds.",
    geometries=(POLYGONS,),
)
THRESHOLD = Number(
    "THRESHOLD",
    "--threshold",
    "Threshold",
    "Adds the chance that the value exceeds it.",
    whole=False,
    minimum=None,
)
BELOW = Flag(
    "BELOW",
    "--below",
    "Ask about values below the threshold",
    "For a lower limit, such as a deficiency. 'shortfall' then replaces 'exceedance'.",
)
UNITS = Text("UNITS", "--units", "Units", "Of the values, such as mg/kg.")
UNITS_SHOWN = Caption("UNITS", "", "Units", "For the names of layers and fields, such as mg/kg.")
STYLE = File(
    "STYLE",
    "--style",
    "Style of the report",
    "A JSON file with any of levels, colours, labels, name, author, logo and overlays.",
    advanced=True,
    formats="JSON (*.json)",
)
TITLE = Text("TITLE", "--title", "Title", "Of the report and the group of layers.")
MAX_DISTANCE = Number(
    "MAX_DISTANCE",
    "--max-distance",
    "Farthest from a point to map, in metres",
    "The map is empty beyond it.",
    advanced=True,
    whole=False,
)
RESOLUTION = Number(
    "RESOLUTION",
    "--resolution",
    "Cell size in metres",
    "In metres whatever the CRS. If not set, it is chosen from the study area.",
    whole=False,
)
BORDERS = Choice(
    "BORDERS",
    "--borders",
    "Borders of regions",
    "Automatic keeps straight ones where they do as well.",
    advanced=True,
    choices={"auto": "Automatic", "straight": "Straight", "curved": "Curved"},
)
HOLDOUT = TypedField(
    "HOLDOUT",
    "--holdout",
    "Points to hold out together",
    "'random', 'spatial', or the name of a field of groups, such as passes. If empty, held-out "
    "points lie as far from the rest as the map's cells do.",
    advanced=True,
)
CONTOURING = (
    Numbers("LEVELS", "--levels", "Contour levels", "Such as 200, 500, with decimal points."),
    Number("INTERVAL", "--interval", "Contour interval", "In place of levels.", whole=False),
    Flag("FILLED", "--filled", "Filled contours", "Polygons between the levels, not lines."),
    Number(
        "MIN_AREA",
        "--min-area",
        "Smallest filled contour in m²",
        "Smaller polygons are merged with a neighbour.",
        advanced=True,
        whole=False,
    ),
)
TIME = Fields("TIME", "--time", "Field of dates", "Each row is then one reading at one date.")
DEPTH = Fields(
    "DEPTH",
    "--depth",
    "Fields of depths",
    "In place of dates. One field, or two: the tops, and then the bottoms.",
    multiple=True,
)
SLICING = (
    Choice(
        "PERIOD",
        "--period",
        "Dates: one map for each",
        "Readings within it are taken together.",
        advanced=True,
        choices={"auto": "Automatic", "D": "Day", "M": "Month", "Q": "Quarter", "Y": "Year"},
    ),
    Numbers(
        "INTERVALS",
        "--intervals",
        "Depths: edges of the intervals",
        "Such as 0, 10, 30, 60. If empty, they suit the data.",
        advanced=True,
    ),
)
MAX_REGIONS = Number(
    "MAX_REGIONS",
    "--max-regions",
    "Most regions to try",
    "Applies when the data decide the number.",
    advanced=True,
    minimum=1,
)
SIMULATIONS = Number(
    "SIMULATIONS",
    "--simulations",
    "Simulations",
    "More simulations give a finer p-value, and take longer.",
    advanced=True,
    default=999,
    minimum=19,
)
NODATA = Text(
    "NODATA",
    "--nodata",
    "Value that means no data",
    "Such as -9999. NULL always means no data.",
    advanced=True,
)
RNG = Number(
    "RNG", "--seed", "Random seed", "The same seed gives the same result.", advanced=True, default=0
)
JOBS = Number(
    "JOBS", "--jobs", "Processor cores", "If not set, all are used.", advanced=True, minimum=1
)

DATA = (INPUT, FIELD, BOUNDARY, COORDINATE)
SERIES = (replace(TIME, advanced=True), replace(DEPTH, advanced=True), *SLICING)
RUN = (NODATA, RNG, JOBS)
