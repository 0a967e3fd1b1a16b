"""From coded columns to regressions, priors and PyMC models."""
