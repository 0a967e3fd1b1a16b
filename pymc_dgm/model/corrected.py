"""A design's regressions as the sampler gets them."""

from collections.abc import Iterator, Sequence

import numpy as np

from pymc_dgm.dependence.correction import Correction, corrected
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import SLABS, resolve_prior, with_differences
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.likelihood import Regression

_LOOSENING = 4.0  # of the wide slab's variance, since the sampler's own prior is still to come


def _loose_prior(parameters: Parameters, node: int) -> Prior:
    table = parameters.table
    prior = resolve_prior(None, table)
    if table.grouping:
        prior = with_differences(prior, table, None, 1.0)
    return prior.with_slabs([_LOOSENING * prior.slab_variance] * len(SLABS)).for_node(parameters, node)


class CorrectedDesign:
    """The table's dependence corrects each regression. Those of independent rows stay as they are.

    ``later_imputations`` has the missing cells' values in each imputation after the design's own.
    """

    def __init__(self, design: Design, later_imputations: Sequence[np.ndarray] = ()) -> None:
        self._plain, self._later = design, later_imputations
        self.parameters, self._dependence = design.parameters, design.parameters.table.dependence
        self._corrections: dict[int, Correction] = {}

    @property
    def n_imputations(self) -> int:
        return 1 + len(self._later)

    def dilution(self, node: int) -> float:
        """As in `Predictors`."""
        return self._plain.predictors.dilution(node)

    def _correction(self, node: int, regression: Regression) -> Correction:
        prior = _loose_prior(self.parameters, node)
        return self._dependence.correction(regression, prior, self._plain.predictors, node)

    def regression(self, node: int) -> Regression:
        regression = self._plain.regression(node)
        if not self._dependence.is_corrected:
            return regression
        if node not in self._corrections:
            self._corrections[node] = self._correction(node, regression)
        return corrected(regression, self._corrections[node])

    def later_regressions(self, node: int) -> Iterator[Regression]:
        """A node's regression under each imputation after the first. Its rows are never merged into patterns."""
        first = self._plain.regression(node)
        for levels in self._later:
            refilled = first.rebuilt(values=self._plain.refilled(levels), row_bits=first.data.row_bits[:0])
            yield corrected(refilled, self._correction(node, refilled)) if self._dependence.is_corrected else refilled
