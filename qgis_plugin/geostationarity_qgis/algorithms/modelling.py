"""The options that describe the model: covariates, measurements, the variogram and barriers."""

from geostationarity_qgis.options.base import LINES, POLYGONS
from geostationarity_qgis.options.fields import (
    Fields,
    Names,
    TypedField,
)
from geostationarity_qgis.options.layers import (
    Barriers,
    CovariateField,
    CovariateLayer,
    CovariateRasters,
)
from geostationarity_qgis.options.values import (
    Bounds,
    Choice,
    Number,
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
    advanced=True,
    multiple=True,
)
COVARIATE_RASTERS = CovariateRasters(
    "COVARIATE_RASTERS",
    "--covariate",
    "Covariates: rasters",
    "Such as a terrain model. One that is shown as 'Paletted/Unique values' is read as classes.",
)
COVARIATE_POLYGONS = CovariateLayer(
    "COVARIATE_POLYGONS",
    "",
    "Covariates: polygons",
    "Such as a soil map. Choose its field below.",
    advanced=True,
    geometries=(POLYGONS,),
)
COVARIATE_POLYGON_FIELD = CovariateField(
    "COVARIATE_POLYGON_FIELD",
    "--covariate",
    "Covariates: the polygons' field",
    "Such as the type of soil.",
    advanced=True,
    layer="COVARIATE_POLYGONS",
)
SECOND_VARIABLE = (
    CovariateLayer(
        "COVARIATE_POINTS",
        "",
        "Covariates: points of a second variable",
        "Such as a dense sensor survey. This does the job of co-kriging. Choose its field below.",
        advanced=True,
    ),
    CovariateField(
        "COVARIATE_POINT_FIELD",
        "--covariate",
        "Covariates: the second variable's field",
        "Such as conductivity.",
        advanced=True,
        layer="COVARIATE_POINTS",
    ),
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
    "Its name, or 'negative' if -3 means 'below 3', or 'none'. Values such as <0.5 need no field.",
    advanced=True,
)
DETECTION_LIMIT = Fields(
    "DETECTION_LIMIT",
    "--detection-limit",
    "Field of detection limits",
    "Each row's own. If empty, it is recognised by its name.",
    advanced=True,
)
UNIT_COLUMN = Fields(
    "UNIT_COLUMN",
    "--unit-column",
    "Field of units",
    "Each row's own, which are converted to one. If empty, it is recognised by its name.",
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
NUGGET = Number(
    "NUGGET",
    "--nugget",
    "Measurement-error variance (nugget)",
    "Set it only if it is known. If not set, it is fitted.",
    advanced=True,
    whole=False,
)
COVARIANCE = Choice(
    "COVARIANCE",
    "--covariance",
    "Variogram model",
    "Its parameters are fitted, unless you give them.",
    advanced=True,
    choices={
        "matern": "Matérn",
        "spherical": "Spherical",
        "exponential": "Exponential",
        "gaussian": "Gaussian",
    },
)
PARAMETERS = tuple(
    Number(
        name.upper(),
        f"--{name}",
        f"Variogram: {label}",
        f"{text} If not set, it is fitted.",
        advanced=True,
        whole=False,
    )
    for name, label, text in (
        ("sill", "partial sill", "On the scale of the transform, so choose that too."),
        ("range", "range in metres", "As in gstat: the exponential model is exp(−h/range)."),
        ("smoothness", "smoothness", "Of the Matérn model."),
        ("anisotropy", "anisotropy", "The longest range over the shortest."),
        ("azimuth", "azimuth", "The direction of the longest range, in degrees from north."),
    )
)
BARRIERS = (
    Barriers(
        "BARRIERS",
        "--barriers",
        "Barriers",
        "Faults as lines, or land as polygons. If the study area's edge is a shore, choose the "
        "study area's layer.",
        advanced=True,
        geometries=(LINES, POLYGONS),
    ),
    Number(
        "BARRIER_TOLERANCE",
        "--barrier-tolerance",
        "Barriers: tolerance in metres",
        "How far a line may be misplaced.",
        advanced=True,
        whole=False,
    ),
)
OUTLIERS = Choice(
    "OUTLIERS",
    "--outliers",
    "Gross outliers",
    "Whether kriging uses them. Either way, the log names them.",
    advanced=True,
    choices={"keep": "Keep", "drop": "Drop"},
)

MODEL = (
    COVARIATES,
    COVARIATE_RASTERS,
    COVARIATE_POLYGONS,
    COVARIATE_POLYGON_FIELD,
    *SECOND_VARIABLE,
    CLASSES,
    CENSORED,
    DETECTION_LIMIT,
    UNIT_COLUMN,
    LIMITS,
    ERROR,
    OUTLIERS,
    TRANSFORM,
    NUGGET,
)
KRIGING = (*BARRIERS, *MODEL, COVARIANCE, *PARAMETERS)
