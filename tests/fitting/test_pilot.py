import numpy as np

import pymc_dgm as dgm
from pymc_dgm.fitting.executors import Threads
from pymc_dgm.fitting.node_loop import NodeLoop
from pymc_dgm.fitting.pilot import run_pilot
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.model.joint import as_dense
from pymc_dgm.model.network_prior import resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.tables.coding import code_table
from tests.networks import chain, sample


def test_the_pilot_finds_the_true_network_in_spite_of_missing_cells():
    """With the gaps left at their means, a node's two neighbours would seem to be joined."""
    data = sample(4, 20_000, weight=3)
    table = code_table(data.mask(np.random.default_rng(0).random(data.shape) < 0.24))
    loop = NodeLoop(Stages(Threads(1), progressbar=False), Parameters(table))
    pilot = run_pilot(loop, resolve_prior(dgm.SpikeSlab(), table), for_scores=False, for_sums=True)
    found = np.array([as_dense(theta, 4) for theta in pilot.thetas])
    np.testing.assert_allclose(found, chain(4, 3), atol=0.2)  # A weight's standard error is about 0.06.
