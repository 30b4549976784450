"""The Gaussian engine: covariance, likelihood, fitting, simulation and prediction."""
