"""Where an edge differs between people or schools, its error is that of least squares with a sandwich."""

import numpy as np
import pandas as pd
import pytest

import pymc_dgm as dgm
from tests.networks import fit

FLAT = {"prior": dgm.SpikeSlab(inclusion=1.0, slab_variance=1e4), "nodes": "x0", "draws": 1000}


def slopes_that_differ_by(unit):
    """400 people in 100 schools, with 10 rows each. The slope of x0 on x1 is 0 only on average."""
    rng, rows = np.random.default_rng(0), np.arange(4000)
    data = pd.DataFrame({"person": rows // 10, "school": rows // 40, "x1": rng.normal(size=4000)})
    levels, slopes = rng.normal(size=400)[data.person], rng.normal(size=400)[data[unit]]
    return data.assign(x0=levels + slopes * data.x1 + rng.normal(size=4000))


def sandwich_error(data, unit):
    """That of the weight, which is the slope of the standardised columns over the residual variance."""
    columns = data[["x0", "x1"]] / data[["x0", "x1"]].std()
    y, x = (columns - columns.groupby(data.person).transform("mean")).to_numpy().T
    residuals = y - x * (x @ y) / (x @ x)
    variance = residuals @ residuals / (len(data) - data.person.nunique())
    return np.linalg.norm(np.bincount(data[unit], x * residuals)) / (x @ x) / variance


def stated_error(data, **options):
    net = fit(data, columns=["x0", "x1"], continuous=["x0", "x1"], subject="person", **FLAT, **options)
    return float(net.directed.sd.sel(node="x0", neighbor="x1"))


def test_an_edge_that_differs_between_people_is_as_wide_as_its_sandwich_over_people():
    data = slopes_that_differ_by("person")
    assert stated_error(data) == pytest.approx(sandwich_error(data, "person"), rel=0.1)


def test_an_edge_that_differs_between_schools_is_as_wide_as_its_sandwich_over_schools():
    data = slopes_that_differ_by("school")
    assert sandwich_error(data, "school") > 1.4 * sandwich_error(data, "person")
    assert stated_error(data, cluster="school") == pytest.approx(sandwich_error(data, "school"), rel=0.1)
