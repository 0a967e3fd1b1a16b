import numpy as np

import pymc_dgm as dgm
from pymc_dgm.fitting.executors import Threads
from pymc_dgm.fitting.imputation import settle_imputations
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.fitting.rounds import Rounds
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.network_prior import resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.settings import Settings
from pymc_dgm.tables.coding import code_table
from tests.networks import sample


def test_settled_imputations_restore_the_correlations_of_the_complete_table():
    """The first fill is from the margins, which weakens every correlation. It takes some rounds to undo that."""
    data = sample(4, 10_000, weight=3)
    is_missing = np.random.default_rng(0).random(data.shape) < 0.4
    is_missing[is_missing.all(axis=1)] = False  # Empty rows would be left out.
    table = code_table(data.mask(is_missing), missing="impute")
    loop = NodeLoop(Stages(Threads(1), progressbar=False), Parameters(table))
    rounds = Rounds(loop, Settings(missing="impute", random_seed=0), pilot=[])
    settle_imputations(rounds, resolve_prior(dgm.SpikeSlab(), table))
    filled = data.to_numpy(copy=True)
    filled[is_missing] = rounds.completions.values[0]
    np.testing.assert_allclose(np.corrcoef(filled.T), data.corr(), atol=0.05)
