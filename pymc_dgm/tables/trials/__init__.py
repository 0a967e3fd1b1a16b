"""Trials on a linear sketch of the network: would allowing for something change it? None of them reads a name."""
