"""Matplotlib plots. Each takes and returns an ``ax``."""
