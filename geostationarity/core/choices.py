"""The names that options take, the default first. The command line reads them without NumPy."""

TRANSFORMS = ("auto", "none", "log", "sqrt")
TEST_METHODS = ("score", "voronoi", "fourier", "fourier-variance")
SEGMENT_METHODS = ("likelihood", "voronoi")
ZONE_METHODS = ("peak", "cluster")
TRENDS = ("smooth", "plane")

# The level at which verdicts are worded.
LEVEL = 0.05

DEFAULT_SIMULATIONS = 999
DEFAULT_FOLDS = 10
# More regions than this seldom win, and are hard to read on a map.
DEFAULT_MAX_REGIONS = 6
