"""Everything that sweeps with jumps need beside their chain, made for one surrogate."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pymc_dgm.kernels.chains import Run, run_jumps
from pymc_dgm.kernels.exact_flips import allocate_active_set
from pymc_dgm.kernels.layout import Chain, Offers, PolyaGamma, Prior, Surrogate
from pymc_dgm.kernels.tableau import allocate_tableau
from pymc_dgm.model.regression import Regression
from pymc_dgm.sampling.focus import focus_on, restrict
from pymc_dgm.sampling.moves import rows_for
from pymc_dgm.sampling.surrogate import follower

_TABLEAU_LIFE = 2000  # sweeps, after which its rounding errors are cleared


class Jumps:
    """``reference`` is the point at which the surrogate was made."""

    def __init__(
        self, regression: Regression, prior: Prior, surrogate: Surrogate, offers: Offers, reference: np.ndarray
    ) -> None:
        self.focus, self.offers = focus_on(regression, prior, surrogate, ~offers.is_outside), offers
        self._surrogate, self._prior, self._reference, self._origin = surrogate, prior, reference, regression
        self._tableau = allocate_tableau(self.focus)
        self._active = allocate_active_set(regression.data)
        self._follow: Callable[[Regression], Surrogate] | None = None
        self._set(regression)

    def _set(self, regression: Regression) -> None:
        self._data, self._scratch, self._age = rows_for(self.offers, regression.data), regression.scratch, _TABLEAU_LIFE

    def use(self, regression: Regression) -> None:
        """Carry on with another imputation's likelihood. The first one's must not have changed."""
        focus = self.focus
        self._follow = self._follow or follower(focus.surrogate, focus.coefficients, self._origin, self._reference)
        self.focus = focus._replace(surrogate=self._follow(regression))
        self._set(regression)

    def run(self, prior: Prior, chain: Chain, run: Run, source: PolyaGamma, rng: np.random.Generator) -> None:
        parts: Iterable[tuple[Any, Any]] = zip(prior, self._prior, strict=True)
        if prior is not self._prior and not all(np.array_equal(*pair) for pair in parts):
            self.focus = self.focus._replace(prior=restrict(prior, self.focus.blocks, self.focus.coefficients))
            self._prior, self._age = prior, _TABLEAU_LIFE
        is_current = self._age < _TABLEAU_LIFE
        plans = self._surrogate, self.focus, self.offers, self._tableau, self._active
        run_jumps(self._data, prior, self._scratch, chain, run, source, *plans, is_current, rng)
        self._age = self._age * is_current + len(run.keep)
