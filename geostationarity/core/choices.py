"""The names that options take, the default first. The command line reads them without NumPy."""

# The flexible transform is fitted with a covariance, which break lines do without.
BREAK_TRANSFORMS = ("auto", "none", "log", "sqrt")
TRANSFORMS = (*BREAK_TRANSFORMS, "flexible")
VORONOI_METHODS = ("voronoi", "voronoi-eq7")
TEST_METHODS = ("score", "voronoi", "fourier", "fourier-variance", "voronoi-eq7")
SEGMENT_METHODS = ("likelihood", *VORONOI_METHODS)
BORDERS = ("auto", "straight", "curved")
ZONE_METHODS = ("peak", "cluster")
HOLDOUTS = ("auto", "random", "spatial")  # or a column of groups
OUTLIERS = ("keep", "drop")
COVARIANCES = ("matern", "spherical", "exponential", "gaussian")
PERIODS = ("D", "M", "Q", "Y")
TRENDS = ("smooth", "plane")

# The level at which verdicts are worded.
LEVEL = 0.05

# Criteria are minus log-likelihoods; within this of the best, odds are no better than 20 to 1.
CLOSE_CALL = 3.0
# A smaller relative change in a score is not worth a more complicated model.
WORTHWHILE = 0.03
# With an RMSE above this share of the plain mean's, a map explains under a tenth of the variance.
NO_SKILL = 0.95

DEFAULT_SIMULATIONS = 999
DEFAULT_FOLDS = 10
# More regions than this seldom win, and are hard to read on a map.
DEFAULT_MAX_REGIONS = 6
