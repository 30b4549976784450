"""Linear algebra on covariance matrices and their derivatives."""
