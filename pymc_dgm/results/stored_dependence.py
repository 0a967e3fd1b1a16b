"""A table's dependence as files hold it: some entries of a header, and some arrays with an entry for each row."""

from typing import Any, NamedTuple

import numpy as np

from pymc_dgm.dependence.clustered import Clustered
from pymc_dgm.dependence.independent import Independent
from pymc_dgm.dependence.lagged import Lagged
from pymc_dgm.dependence.units import Units
from pymc_dgm.dependence.within import Within

ROW_ARRAYS: dict[str, tuple[str, ...]] = {
    "clusters": ("row",),
    "outer_clusters": ("row",),
    "periods": ("row",),
    "controls": ("row", "control"),
    "own_trend": ("row",),
}
EARLIER_TRENDS = "trends over time"  # Before format 6, files did not say which.


class StoredDependence(NamedTuple):
    """``nesting`` and ``clusters`` are about the people, or about the clusters of rows that repeat no people."""

    header: dict[str, Any]
    arrays: dict[str, np.ndarray]


def store_dependence(dependence: Independent) -> StoredDependence:
    header: dict[str, Any] = {"is_weighed_by_edge": dependence.is_weighted, "n_lags": dependence.n_lags}
    header |= {"nesting": None, "outer_clusters": None, "periods": None, "timing": None}
    arrays = {}
    if isinstance(dependence, Clustered):
        header["nesting"] = {"name": dependence.clusters.name, "has_levels": False}
        arrays["clusters"] = dependence.clusters.labels
    if isinstance(dependence, Within) and dependence.people:
        header["nesting"] = {"name": dependence.people.name, "has_levels": dependence.has_levels}
        arrays["clusters"] = dependence.people.labels
    if isinstance(dependence, Within) and dependence.clusters:
        header["outer_clusters"] = dependence.clusters.name
        arrays["outer_clusters"] = dependence.clusters.labels
    if isinstance(dependence, Within) and dependence.periods:
        header["periods"] = dependence.periods.name
        arrays["periods"] = dependence.periods.labels
    if isinstance(dependence, Lagged):
        header["timing"] = {"time": dependence.time, "day": dependence.day, "is_conditional": dependence.is_conditional}
        header["timing"]["adjusted_for"] = dependence.adjusted_for
        arrays["controls"] = dependence.controls
        if dependence.own_trend is not None:
            arrays["own_trend"] = dependence.own_trend
    return StoredDependence(header, arrays)


def restore_dependence(stored: StoredDependence, n_columns: int) -> Independent:
    """An entry that an earlier format lacks means that the fit did not use it."""
    header, arrays = stored
    nesting, timing, outer = header.get("nesting"), header.get("timing"), header.get("outer_clusters")
    is_weighted, has_levels = header.get("is_weighed_by_edge", False), bool(nesting and nesting["has_levels"])
    units = Units(nesting["name"], arrays["clusters"]) if nesting else None
    clusters = Units(outer, arrays["outer_clusters"]) if outer is not None else None
    periods = Units(header["periods"], arrays["periods"]) if "periods" in arrays else None
    if timing:
        return Lagged(
            people=units,
            has_levels=has_levels,
            clusters=clusters,
            periods=periods,
            is_weighted=is_weighted,
            n_nodes=n_columns - header["n_lags"],
            controls=arrays["controls"],
            lags_are_covariates=not header["n_lags"],
            own_trend=arrays.get("own_trend"),
            **{"adjusted_for": [EARLIER_TRENDS]} | timing,
        )
    if has_levels:
        return Within(people=units, clusters=clusters, periods=periods, is_weighted=is_weighted)
    if units:
        return Clustered(clusters=units, is_weighted=is_weighted)
    return Independent(is_weighted=is_weighted)
