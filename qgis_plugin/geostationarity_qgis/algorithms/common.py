"""The options that several algorithms have."""

from geostationarity_qgis.options import POLYGONS, Choice, Features, Fields, Number, Rasters, Text

INPUT = Features("INPUT", "", "Points", "The measurements, in any CRS.", optional=False)
FIELD = Fields("FIELD", "--column", "Field", "The measured value.", optional=False)
BOUNDARY = Features(
    "BOUNDARY",
    "--boundary",
    "Study area",
    "Clips the outputs; points outside it still count. If empty, the outline of the points.",
    geometry=POLYGONS,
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
    choices={"auto": "Automatic", "none": "None", "log": "Logarithm", "sqrt": "Square root"},
)
COVARIATES = Fields(
    "COVARIATES",
    "--covariate",
    "Trend fields",
    "Fields that the value rises or falls with, such as elevation.",
    advanced=True,
    multiple=True,
)
COVARIATE_RASTERS = Rasters(
    "COVARIATE_RASTERS",
    "--covariate",
    "Trend rasters",
    "Rasters that the value rises or falls with, such as a terrain model.",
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

DATA = (INPUT, FIELD, BOUNDARY)
MODEL = (TRANSFORM, COVARIATES, COVARIATE_RASTERS, NUGGET)
RUN = (NODATA, RNG, JOBS)
