"""Run and tune the chains of one regression. Both `pm.sample` and `fit` come through here."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from pymc_dgm.kernels.chains import Run, run_flips, run_jumps
from pymc_dgm.kernels.flips import Screen
from pymc_dgm.kernels.layout import STATISTICS, Chain, PolyaGamma, Prior, Surrogate
from pymc_dgm.kernels.tableau import MAX_ACTIVE, allocate_tableau
from pymc_dgm.model.regression import Regression
from pymc_dgm.sampling.estimates import forward_selection
from pymc_dgm.sampling.polya_gamma import polya_gamma_source
from pymc_dgm.sampling.starts import chain_at, start_chain
from pymc_dgm.sampling.surrogate import choose_core, expand, follower

# The surrogate is rebuilt after 50, 200, 800, ... tuning sweeps. PyMC 5 does not tell a step how
# long tuning will last, so the schedule cannot depend on that.
_FIRST_WINDOW, _WINDOW_GROWTH = 50, 4
# Near separation the likelihood has flat tails, where a chain sticks if the surrogate underrates it.
# So once jumps do badly, the surrogate is averaged over some tuning draws and flattened.
_POINTS, _FLATTENING = 32, 0.9
_ROUGH_RATES = 0.45, 0.6  # the jump rates that count as bad in the first window, and in later ones
_CALL_BUDGET = 5e8  # rough operations in one kernel call, which keeps Ctrl-C prompt
_MAX_CALL_SWEEPS = 1000  # also about how often rounding errors in the tableau are cleared


class Trace(NamedTuple):
    """Draws of θ·δ, one row each, and their `STATISTICS`."""

    theta: csr_array
    statistics: np.ndarray


def join(traces: Sequence[Trace]) -> Trace:
    return Trace(vstack([t.theta for t in traces], format="csr"), np.concatenate([t.statistics for t in traces]))


class Sampler:
    """Chains that share a surrogate. Generators are passed in, one for each chain, and never kept."""

    _surrogate: Surrogate
    _follow: Callable[[Regression], Surrogate] | None
    _tableau_prior: Prior | None

    def __init__(
        self,
        regression: Regression,
        prior: Prior,
        *,
        jumps: bool,
        polya_gamma: bool,
        estimate: np.ndarray | None = None,
        is_frugal: bool = False,
    ) -> None:
        """``is_frugal`` gives the first surrogate exact rows for the estimate's own groups alone."""
        self.prior, self.jumps, self.polya_gamma = prior, jumps, polya_gamma
        self.chains: list[Chain] = []
        if estimate is None:
            estimate = forward_selection(regression, prior) if jumps else np.zeros(regression.size)
        self.reference, self.inclusion = estimate, 1.0 * (regression.squares(estimate) > 0)
        self.tuned_sweeps, self.window_end = 0, _FIRST_WINDOW
        self.window: list[Trace] = []
        self._points: np.ndarray | None = None  # the draws to average over, once jumps have done badly
        self.regression = regression
        self._work = np.zeros((3, regression.size))
        self._latent = np.zeros((5, len(regression.data.weights)) if self.polya_gamma else (0, 0))
        if self.jumps:
            self._expand(self.inclusion > 0 if is_frugal else None)
        else:
            self._spans = regression.spans()

    @property
    def is_slow(self) -> bool:
        """Whether the chains may need many sweeps to forget where they were."""
        return not self.jumps or self._points is not None or self.tuned_sweeps < _FIRST_WINDOW

    def use(self, regression: Regression) -> None:
        """Carry on with the likelihood of another imputation."""
        previous, self.regression = self.regression, regression
        if not self.jumps:
            self._spans = regression.spans()
        elif self._points is not None:
            self._expand()
        else:
            self._follow = self._follow or follower(self._surrogate, previous, self.reference)
            self._surrogate, self._tableau_prior = self._follow(regression), None

    def _expand(self, core: np.ndarray | None = None) -> None:
        core = choose_core(self.regression, self.inclusion) if core is None else core
        points, flattening = (self.reference, 1.0) if self._points is None else (self._points, _FLATTENING)
        self._surrogate = expand(self.regression, self.prior, points, core, flattening)
        self._follow = None
        self._tableau = allocate_tableau(self.regression.data, self.prior, self._surrogate)
        self._tableau_prior = None
        self._tableau_age = 0

    def start(self, init: str, rngs: Sequence[np.random.Generator]) -> None:
        init = init if init != "auto" else "forward" if self.jumps else "lasso"
        if init == "forward" and not self.reference.any():
            self.reference = forward_selection(self.regression, self.prior)
        self.chains = [start_chain(self.regression, self.prior, init, self.reference, rng) for rng in rngs]

    def start_at(self, theta: np.ndarray, delta: np.ndarray) -> None:
        self.chains = [chain_at(self.prior, theta, delta)]

    def _tableau_fits(self, chain: Chain) -> bool:
        if self._tableau_prior is None or self._tableau_age >= _MAX_CALL_SWEEPS:
            return False
        parts: Iterable[tuple[Any, Any]] = zip(self._tableau_prior, self.prior, strict=True)
        is_same_prior = self._tableau_prior is self.prior or all(np.array_equal(*pair) for pair in parts)
        return is_same_prior and np.array_equal(self._tableau.delta, chain.delta)

    def _call(self, chain: Chain, rng: np.random.Generator, keep: np.ndarray, tuning: bool) -> Run:
        data, prior, size = self.regression.data, self.prior, self.regression.size
        n_kept, capacity = int(keep.sum()), min(size, MAX_ACTIVE)
        room = n_kept * (capacity if self.jumps else size)
        outputs = np.empty(room, np.int32), np.empty(room), np.zeros(n_kept + 1, np.int32)
        run = Run(keep, tuning, *outputs, np.empty((n_kept, len(STATISTICS))), self._work, self._latent)
        with polya_gamma_source(rng) if self.polya_gamma else nullcontext(PolyaGamma(0, 0)) as source:
            shared = data, prior, self.regression.scratch, chain, run, source
            if self.jumps:
                is_current = self._tableau_fits(chain)
                run_jumps(*shared, self._surrogate, self._tableau, is_current, rng)
                self._tableau_prior, self._tableau_age = prior, self._tableau_age * is_current + len(keep)
            else:
                log_scale = prior.log_odds + 0.5 * np.add.reduceat(
                    np.log(prior.precision * prior.spike), data.start[:-1]
                )
                screen = Screen(self._spans, np.empty(size), np.empty(size), log_scale)
                square = np.empty((capacity * self.polya_gamma,) * 2)
                run_flips(*shared, screen, np.empty(size, np.int64), square, rng)
        return run

    def _sweeps_per_call(self, chain: Chain) -> int:
        """Set by the work and never by the clock, so that results repeat."""
        n, size = len(self.regression.data.weights), self.regression.size
        active = int(self.regression.sizes @ chain.delta) + len(self.regression.data.basis) + 5
        passes = active + (0 if self.jumps else size / 10) if self.polya_gamma or not self.jumps else 2
        cost = n * (passes * active + 400 * self.polya_gamma) + 20 * active * size + active**3 / 6
        return int(np.clip(_CALL_BUDGET / cost, 1, _MAX_CALL_SWEEPS))

    def _run(
        self,
        chain: Chain,
        rng: np.random.Generator,
        draws: int,
        thin: int,
        tuning: bool,
        poll: Callable[[], None],
        discard: int = 0,
    ) -> Trace:
        parts, done = [], -discard
        while done < draws * thin:
            poll()
            sweeps = min(self._sweeps_per_call(chain), draws * thin - done)
            numbers = np.arange(done + 1, done + sweeps + 1)
            run = self._call(chain, rng, (numbers % thin == 0) & (numbers > 0), tuning)
            used = slice(run.ends[-1])
            parts.append((run.values[used].copy(), run.coefficients[used].copy(), np.diff(run.ends), run.statistics))
            done += sweeps
        values, coefficients, counts, statistics = map(np.concatenate, zip(*parts, strict=True))
        matrix = csr_array((values, coefficients, np.r_[0, np.cumsum(counts)]), shape=(draws, self.regression.size))
        return Trace(matrix, statistics)

    def tune(
        self, rngs: Sequence[np.random.Generator], sweeps: int, poll: Callable[[], None] = lambda: None
    ) -> np.ndarray:
        """Tune every chain for some sweeps. Returns the last sweep's statistics."""
        statistics = np.full(len(STATISTICS), np.nan)
        while sweeps:
            length = min(sweeps, self.window_end - self.tuned_sweeps)
            traces = [
                self._run(chain, rng, length, 1, True, poll) for chain, rng in zip(self.chains, rngs, strict=True)
            ]
            statistics = traces[-1].statistics[-1]
            self.window += traces if self.jumps else []
            self.tuned_sweeps += length
            sweeps -= length
            if self.tuned_sweeps == self.window_end:
                self.window_end *= _WINDOW_GROWTH
                if self.jumps:
                    self._recentre()
        return statistics

    def _recentre(self) -> None:
        (theta, statistics), self.window = join(self.window), []
        counts = np.bincount(theta.indices, minlength=self.regression.size)
        self.reference = np.bincount(theta.indices, theta.data, self.regression.size) / theta.shape[0]
        self.inclusion = counts[self.regression.data.start[:-1]] / theta.shape[0]
        limit = _ROUGH_RATES[self.tuned_sweeps > _FIRST_WINDOW]
        if self._points is not None or statistics[:, STATISTICS.index("jump_rate")].mean() < limit:
            self._points = theta[np.linspace(0, theta.shape[0] - 1, _POINTS).astype(int)].toarray()
        self._expand()

    def draw(
        self,
        rngs: Sequence[np.random.Generator],
        draws: int,
        thin: int = 1,
        poll: Callable[[], None] = lambda: None,
        discard: int = 0,
    ) -> list[Trace]:
        """Draw from every chain, after ``discard`` sweeps. ``poll`` is called between kernel calls and may raise."""
        return [
            self._run(chain, rng, draws, thin, False, poll, discard)
            for chain, rng in zip(self.chains, rngs, strict=True)
        ]

    def sweep(self, rng: np.random.Generator, tuning: bool) -> np.ndarray:
        """Advance a lone chain once, inactive θ included. Returns the statistics."""
        (chain,) = self.chains
        statistics = self.tune([rng], 1) if tuning else self._call(chain, rng, np.ones(1, bool), False).statistics[0]
        if self.jumps:
            is_off = chain.delta[self.regression.data.group] == 0
            chain.theta[is_off] = rng.normal(0, np.sqrt(self.prior.spike), is_off.sum())
        return statistics
