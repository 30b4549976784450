"""The Gaussian-process engine: space, covariance, observation model, solvers and the model."""
