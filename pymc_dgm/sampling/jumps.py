"""Everything that sweeps with jumps need beside their chain, made for one surrogate."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pymc_dgm.kernels.chains import Run, run_jumps
from pymc_dgm.kernels.exact_flips import allocate_active_set
from pymc_dgm.kernels.layout import Chain, Offers, PolyaGamma, Prior, Surrogate
from pymc_dgm.kernels.tableau import allocate_tableau
from pymc_dgm.kernels.tall import Cubic, run_bounded
from pymc_dgm.regression.focus import focus_on, restrict
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.sampling.moves import rows_for

_TABLEAU_LIFE = 2000  # sweeps, after which its rounding errors are cleared


class Jumps:
    def __init__(
        self,
        regression: Regression,
        prior: Prior,
        surrogate: Surrogate,
        offers: Offers,
        twins: np.ndarray,
        cubic: Cubic | None = None,
    ) -> None:
        """With a ``cubic``, the ``offers`` must be those of `moves.only_jumps`."""
        self.surrogate, self.cubic = surrogate, cubic
        focus = focus_on(regression, prior, surrogate, ~offers.is_outside)
        self.focus, self.offers = focus._replace(twins=np.searchsorted(focus.blocks, twins)), offers
        self._prior, self._age = prior, _TABLEAU_LIFE
        self._data, self._scratch = rows_for(offers, regression.data), regression.scratch
        self._tableau, self._active = allocate_tableau(self.focus), allocate_active_set(regression.data)

    def run(self, prior: Prior, chain: Chain, run: Run, source: PolyaGamma, rng: np.random.Generator) -> None:
        parts: Iterable[tuple[Any, Any]] = zip(prior, self._prior, strict=True)
        if prior is not self._prior and not all(np.array_equal(*pair) for pair in parts):
            self.focus = self.focus._replace(prior=restrict(prior, self.focus.blocks, self.focus.coefficients))
            self._prior, self._age = prior, _TABLEAU_LIFE
        is_current = self._age < _TABLEAU_LIFE
        shared, state = (self._data, prior, self._scratch, chain, run), (self._tableau, self._active, is_current, rng)
        if self.cubic:
            run_bounded(*shared, self.cubic, self.focus, *state)
        else:
            run_jumps(*shared, source, self.surrogate, self.focus, self.offers, *state)
        if not is_current:  # The kernel has just rebuilt the tableau.
            self._age = 0
        self._age += len(run.keep)
