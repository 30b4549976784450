"""From a table to checked values, covariates and sites."""
