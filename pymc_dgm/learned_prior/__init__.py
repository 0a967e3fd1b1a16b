"""A prior for each pair, learned from the rest of the network. Nothing here is random.

`weak_edges.py` decides whether a table warrants it, and `learning.py` leads the rest.
"""
