"""How a missing predictor is filled within people. The arrays are columns × rows."""

import numpy as np
import pandas as pd

from pymc_dgm.dependence.predictors import Rows, WithinPredictors
from pymc_dgm.dependence.units import PersonEffects, Units


def test_a_nodes_own_answer_has_no_part_in_its_filled_predictors():
    """The first node is all that could predict a gap in the second, so it must make do with the person's mean."""
    rng, people = np.random.default_rng(0), np.arange(20).repeat(10)
    cells = rng.normal(size=20)[people] + rng.normal(size=200) + 0.3 * rng.normal(size=(2, 200))
    is_gap = np.arange(200) % 5 == 0
    is_known = np.array([np.ones(200, bool), ~is_gap])
    second = pd.Series(cells[1]).mask(is_gap)
    rows = Rows(np.where(is_known, cells, 0), is_known, is_known, np.ones(200), np.array([0, 200]))
    predictors = WithinPredictors(rows, PersonEffects(Units("person", people)))
    filled = second.fillna(second.groupby(people).transform("mean"))
    np.testing.assert_allclose(predictors.own(0)[1], filled.mean() + (filled - filled.mean()) / predictors.dilution(0))
    # The shared columns do draw on the first node, and so come close to the hidden values.
    assert np.corrcoef(predictors.shared[1, is_gap], cells[1, is_gap])[0, 1] > 0.9
