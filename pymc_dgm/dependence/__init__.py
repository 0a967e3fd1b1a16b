"""The ways in which a table's rows can relate: `Independent`, `Clustered`, `Within` and `Lagged`.

Each class holds its own data, says which options it refuses, makes its predictors and its correction, and describes
itself. The modules that compute are imported only when they are used, so that checking a table needs no numba.
"""
