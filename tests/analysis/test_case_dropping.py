import numpy as np

from pymc_dgm.analysis.case_dropping import centralities
from pymc_dgm.results.estimates import as_one_network
from pymc_dgm.results.result import draws_of
from tests.networks import LAGS


def test_in_strength_sums_the_arrows_to_a_node_and_out_strength_those_from_it(temporal):
    whole = as_one_network(temporal, "stability")
    found = centralities(draws_of(whole), whole.weights.to_numpy()[:3], ["in_strength", "out_strength"], None)
    arrows = np.abs(LAGS) * (1 - np.eye(3))  # The true ones lead from x0 and from x2 to x1.
    np.testing.assert_allclose(found, [arrows.sum(axis=0), arrows.sum(axis=1)], atol=1)
