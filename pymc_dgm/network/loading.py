"""Open a saved result."""

import os

from pymc_dgm.network.comparison import Comparison
from pymc_dgm.network.single import Network
from pymc_dgm.network.temporal import TemporalNetwork
from pymc_dgm.results.storage import COMPARISON, NETWORK, TEMPORAL, kind_of, load_posterior

_KINDS: dict[str, type[Network | Comparison | TemporalNetwork]] = {
    NETWORK: Network,
    COMPARISON: Comparison,
    TEMPORAL: TemporalNetwork,
}


def load(path: str | os.PathLike[str]) -> Network | Comparison | TemporalNetwork:
    """Open a result that this or any earlier release saved.

    Parameters
    ----------
    path : path
        A file from the ``save`` method of a result, or from the command line.

    Returns
    -------
    Network, Comparison or TemporalNetwork

    Examples
    --------
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> net = dgm.fit(data, random_seed=0)
    >>> dgm.load(net.save("network.nc")).edges().equals(net.edges())
    True
    """
    posterior = load_posterior(path)
    return _KINDS[kind_of(posterior.table)](posterior)
