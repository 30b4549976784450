"""The options that several algorithms have."""

from geostationarity_qgis.options import (
    LINES,
    POINTS,
    POLYGONS,
    Bounds,
    Choice,
    Coordinate,
    CovariateRasters,
    Features,
    Fields,
    Names,
    Number,
    PolygonField,
    PolygonLayer,
    Text,
    TypedField,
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
FIELD = Fields(
    "FIELD",
    "--column",
    "Field",
    "The measured value. If empty, the only field of measurements, or else the geometry's Z.",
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
REGIONS = Features(
    "REGIONS",
    "--regions",
    "Regions",
    "From 'Split into regions', or your own polygons, such as geology or land use.",
    geometries=(POLYGONS,),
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
RESOLUTION = Number(
    "RESOLUTION",
    "--resolution",
    "Cell size in metres",
    "In metres whatever the CRS. If not set, it is chosen from the study area.",
    whole=False,
)
TRANSFORM = Choice(
    "TRANSFORM",
    "--transform",
    "Transform",
    "Makes skewed values fit the model. Predictions are always in the data's units.",
    advanced=True,
    choices={
        "auto": "Automatic",
        "none": "None",
        "log": "Logarithm",
        "sqrt": "Square root",
        "flexible": "Flexible",
    },
)
COVARIATES = Fields(
    "COVARIATES",
    "--covariate",
    "Covariates: fields",
    "What the value follows, such as elevation. Text is read as classes. For a map, a covariate "
    "must be known everywhere: give it as a raster or as polygons.",
    multiple=True,
)
COVARIATE_RASTERS = CovariateRasters(
    "COVARIATE_RASTERS",
    "--covariate",
    "Covariates: rasters",
    "Such as a terrain model. One that is shown as 'Paletted/Unique values' is read as classes.",
)
COVARIATE_POLYGONS = PolygonLayer(
    "COVARIATE_POLYGONS",
    "",
    "Covariates: polygons",
    "Such as a soil map. Choose its field below.",
    advanced=True,
    geometries=(POLYGONS,),
)
COVARIATE_POLYGON_FIELD = PolygonField(
    "COVARIATE_POLYGON_FIELD",
    "--covariate",
    "Covariates: the polygons' field",
    "Such as the type of soil.",
    advanced=True,
    layer="COVARIATE_POLYGONS",
)
CLASSES = Names(
    "CLASSES",
    "--classes",
    "Covariates whose numbers are class codes",
    "The names of fields or of raster layers, with commas between them.",
    advanced=True,
)
CENSORED = TypedField(
    "CENSORED",
    "--censored",
    "Field that marks detection limits",
    "Its name, or 'negative' if -3 means 'below 3'. Values such as <0.5 need neither.",
    advanced=True,
)
LIMITS = Bounds(
    "LIMITS",
    "--limits",
    "Lowest and highest possible value",
    "Such as 0 100, or 0 inf. If empty, they are inferred.",
    advanced=True,
)
ERROR = Fields(
    "ERROR",
    "--error",
    "Field of standard errors",
    "Each measurement's own, in the data's units.",
    advanced=True,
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
NUGGET = Number(
    "NUGGET",
    "--nugget",
    "Measurement-error variance (nugget)",
    "Set it only if it is known. If not set, it is fitted.",
    advanced=True,
    whole=False,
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
MODEL = (
    COVARIATES,
    COVARIATE_RASTERS,
    COVARIATE_POLYGONS,
    COVARIATE_POLYGON_FIELD,
    CLASSES,
    CENSORED,
    LIMITS,
    ERROR,
    TRANSFORM,
    NUGGET,
)
RUN = (NODATA, RNG, JOBS)
