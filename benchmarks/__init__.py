"""Measurements of speed, memory and calibration. Run them from the repository's root with ``python -m``."""
