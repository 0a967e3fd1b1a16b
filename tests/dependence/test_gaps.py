import numpy as np
import pytest

from benchmarks import diaries
from pymc_dgm.dependence.gaps import Gaps
from tests.networks import fit


@pytest.mark.parametrize("beeps", [4, 40])
def test_the_dilution_is_what_the_gaps_add_to_the_variance_within_people(beeps):
    rng, people = np.random.default_rng(0), np.arange(40_000) // beeps
    cells = diaries.chained(rng, 40_000, 4).T + rng.normal(size=(4, 40_000))[:, people]
    is_known = rng.random(cells.shape) > 0.3
    gaps, rows = Gaps(np.where(is_known, cells, 0), is_known, people), is_known[1]

    def variance_left(columns):
        within = (
            columns[:, rows]
            - np.array([np.bincount(people[rows], own[rows]) for own in columns])[:, people[rows]]
            / np.bincount(people[rows])[people[rows]]
        )
        return 1 / np.linalg.inv(within @ within.T)[1, 1]

    shown = variance_left(gaps.filled(1)) / variance_left(cells)
    assert shown > 1.15 and gaps.dilution(1, rows) == pytest.approx(shown, rel=0.03)


def test_missing_cells_do_not_shrink_the_weights_or_their_standardized_values():
    rng = np.random.default_rng(0)
    data = diaries.rows(rng, diaries.chained(rng, 150, 40, 4), is_cut=False).drop(columns="beep")
    whole, gappy = (
        fit(rows, subject="person", continuous="x*")
        for rows in (data, diaries.with_gaps(data, rng.random((6000, 4)) < 0.3))
    )
    for scale in ("extremes", "standardized"):
        assert gappy.edges(scale=scale).weight.sum() == pytest.approx(whole.edges(scale=scale).weight.sum(), rel=0.04)
