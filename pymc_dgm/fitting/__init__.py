"""Fit every node: tasks, where they run, and how their work is kept."""
