"""The sizes past which a request is refused before anything is allocated."""

MIN_POINTS = 8
MIN_POINTS_WITH_COVARIANCE = 3
MIN_POINTS_TO_TEST = 20
MAX_POINTS = 5_000_000
MAX_OUTPUT_CELLS = 400_000_000
MAX_INPUT_CELLS = 100_000_000
MIN_SIMULATIONS = 19  # with fewer, no p-value can reach 0.05
MAX_SIMULATIONS = 100_000
MAX_REGIONS = 50
MAX_FOURIER_POINTS = 300_000  # its cost grows with the square of the points
MAX_SLICES = 20_000
MAX_POOLED_STATIONS = 2000  # beyond it, the pooled test takes an even sample of them
MAX_FAULTS = 2000
MAX_BARRIER_VERTICES = 200_000
MAX_FOLDS = 1000
MAX_POLYGONS = 100_000
MAX_SUGGESTIONS = 1000
MAX_REALIZATIONS = 1000
MAX_SIMULATED_CELLS = 4_000_000
MAX_SIMULATED_VALUES = 250_000_000  # cells times realizations, which are held in memory
