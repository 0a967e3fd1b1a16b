"""Draws, the `Network` that summarises them, and its file format."""
