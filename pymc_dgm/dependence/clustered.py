"""Rows that come in schools, sites or sampling units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from pymc_dgm.dependence.independent import Independent, describe_sandwich
from pymc_dgm.dependence.predictors import Predictors
from pymc_dgm.dependence.units import Units
from pymc_dgm.errors import count
from pymc_dgm.kernels.layout import Prior

if TYPE_CHECKING:
    from pymc_dgm.dependence.correction import Correction
    from pymc_dgm.regression.likelihood import Regression


@dataclass(frozen=True, eq=False, kw_only=True)
class Clustered(Independent):
    """The network is that of independent rows, and each weight is as uncertain as the clusters make it."""

    clusters: Units

    @property
    def cases(self) -> Units:
        return self.clusters

    @property
    def case_name(self) -> str:
        return "clusters"

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(self, clusters=self.clusters.take(rows))

    @property
    def is_corrected(self) -> bool:
        return True

    def correction(self, regression: "Regression", prior: Prior, predictors: Predictors, node: int) -> "Correction":
        from pymc_dgm.dependence.sandwich import sandwich_correction

        return sandwich_correction(regression, prior, self.is_weighted, self.clusters)

    def count_rows(self, n: float) -> str:
        return f"{count(n, 'row')} in {count(self.clusters.count, 'cluster')}"

    def methods(self, segments: np.ndarray) -> Iterator[str]:
        yield describe_sandwich(f"{count(self.clusters.count, 'cluster')} of {self.clusters.name}")
        if self.clusters.are_paired(segments):
            yield "The groups were paired, so the variance of a difference could also be lowered."
