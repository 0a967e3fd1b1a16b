"""Compiled numerical cores. They take and return arrays and know nothing of PyMC."""
