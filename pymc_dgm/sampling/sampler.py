"""Run and tune the chains of one regression. Both `pm.sample` and `fit` come through here."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext

import numpy as np

from pymc_dgm.kernels.chains import Run, run_flips
from pymc_dgm.kernels.flips import Screen
from pymc_dgm.kernels.layout import STATISTICS, Chain, PolyaGamma, Prior
from pymc_dgm.kernels.tableau import MAX_ACTIVE
from pymc_dgm.model.regression import Regression
from pymc_dgm.sampling.estimates import forward_selection
from pymc_dgm.sampling.jumps import Jumps
from pymc_dgm.sampling.polya_gamma import polya_gamma_source
from pymc_dgm.sampling.starts import chain_at, start_chain
from pymc_dgm.sampling.surrogate import choose_core, expand
from pymc_dgm.sampling.traces import Trace, join

# The surrogate is rebuilt after 50, 200, 800, ... tuning sweeps. PyMC 5 does not tell a step how
# long tuning will last, so the schedule cannot depend on that.
_FIRST_WINDOW, _WINDOW_GROWTH = 50, 4
# Near separation the likelihood has flat tails, where a chain sticks if the surrogate underrates it.
# So once jumps do badly, the surrogate is averaged over some draws and flattened, and exact flips are added.
_POINTS, _FLATTENING = 32, 0.15
# The jump rates that count as bad: in the first window or where exact flips are costly, and otherwise.
_ROUGH_RATES, _COSTLY_FLIPS = (0.5, 0.7), 5e4  # the latter in rows × active coefficients
_GOOD_RATE = 0.85  # from which the first surrogate is kept for the second window
_CALL_BUDGET = 5e8  # rough operations in one kernel call, which keeps Ctrl-C prompt
_MAX_CALL_SWEEPS = 1000


class Sampler:
    """Chains that share a surrogate. Generators are passed in, one for each chain, and never kept."""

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
        self.is_rough = False  # whether jumps have done badly
        self.regression = regression
        self._work = np.zeros((4, regression.size))
        self._latent = np.zeros((5, len(regression.data.weights)) if self.polya_gamma else (0, 0))
        self._is_frugal = is_frugal
        self._jumps: Jumps | None = None
        self._spans = np.empty(0) if jumps else regression.spans()

    @property
    def is_slow(self) -> bool:
        """Whether the chains may need many sweeps to forget where they were."""
        return not self.jumps or self.tuned_sweeps < _FIRST_WINDOW

    def use(self, regression: Regression) -> None:
        """Carry on with the likelihood of another imputation."""
        self.regression = regression
        if self._jumps:
            self._jumps.use(regression)
        elif not self.jumps:
            self._spans = regression.spans()

    def _expand(self, points: np.ndarray) -> None:
        regression, inclusion, is_rough = self.regression, self.inclusion, self.is_rough
        core = inclusion > 0 if self._is_frugal else choose_core(regression, inclusion, is_rough)
        # With many coefficients, even a slightly wider proposal would miss the posterior.
        flattening = 1 - is_rough * min(_FLATTENING, 0.5 / np.sqrt(1 + regression.sizes @ inclusion))
        surrogate = expand(regression, self.prior, points, core, flattening)
        graphs, reference = [chain.delta for chain in self.chains], self.reference * core[regression.data.group]
        self._jumps = Jumps(regression, self.prior, surrogate, inclusion, graphs, is_rough, reference)

    def start(self, init: str, rngs: Sequence[np.random.Generator]) -> None:
        init = init if init != "auto" else "forward" if self.jumps else "lasso"
        if init == "forward" and not self.reference.any():
            self.reference = forward_selection(self.regression, self.prior)
        self.chains = [start_chain(self.regression, self.prior, init, self.reference, rng) for rng in rngs]
        if self.jumps:
            self._expand(self.reference)

    def start_at(self, theta: np.ndarray, delta: np.ndarray) -> None:
        self.chains = [chain_at(self.prior, theta, delta)]
        if self.jumps:
            self._expand(self.reference)

    def _call(self, chain: Chain, rng: np.random.Generator, keep: np.ndarray, tuning: bool) -> Run:
        data, prior, size = self.regression.data, self.prior, self.regression.size
        n_kept, capacity = int(keep.sum()), min(size, MAX_ACTIVE)
        room = n_kept * (capacity if self.jumps else size)
        outputs = np.empty(room, np.int32), np.empty(room), np.zeros(n_kept + 1, np.int32)
        run = Run(keep, tuning, *outputs, np.empty((n_kept, len(STATISTICS))), self._work, self._latent)
        with polya_gamma_source(rng) if self.polya_gamma else nullcontext(PolyaGamma(0, 0)) as source:
            if self._jumps:
                self._jumps.run(prior, chain, run, source, rng)
            else:
                log_scale = prior.log_odds + 0.5 * np.add.reduceat(
                    np.log(prior.precision * prior.spike), data.start[:-1]
                )
                screen = Screen(self._spans, np.empty(size), np.empty(size), log_scale)
                square = np.empty((capacity * self.polya_gamma,) * 2)
                shared = data, prior, self.regression.scratch, chain, run, source
                run_flips(*shared, screen, np.empty(size, np.int64), square, rng)
        return run

    def _sweeps_per_call(self, chain: Chain) -> int:
        """Set by the work and never by the clock, so that results repeat."""
        n, size = len(self.regression.data.weights), self.regression.size
        active = int(self.regression.sizes @ chain.delta) + len(self.regression.data.basis) + 5
        passes = active + (0 if self.jumps else size / 10) if self.polya_gamma or self.is_rough or not self.jumps else 2
        size = len(self._jumps.focus.coefficients) if self._jumps else size
        cost = n * (passes * active + 400 * self.polya_gamma) + 20 * active * size + active**3 / 6
        return max(1, min(int(_CALL_BUDGET / cost), _MAX_CALL_SWEEPS))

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
        parts: list[Trace] = []
        done = -discard
        while done < draws * thin or not parts:
            poll()
            sweeps = min(self._sweeps_per_call(chain), draws * thin - done)
            numbers = np.arange(done + 1, done + sweeps + 1)
            run = self._call(chain, rng, (numbers % thin == 0) & (numbers > 0), tuning)
            used = slice(run.ends[-1])
            counts = run.ends[1:] - run.ends[:-1]
            parts.append(Trace(counts, run.coefficients[used].copy(), run.values[used].copy(), run.statistics))
            done += sweeps
        return join(parts)

    def tune(
        self, rngs: Sequence[np.random.Generator], sweeps: int, poll: Callable[[], None] = lambda: None
    ) -> list[Trace]:
        """Tune every chain for some sweeps, and return them."""
        parts = []
        while sweeps:
            length = min(sweeps, self.window_end - self.tuned_sweeps)
            parts.append([self._run(c, rng, length, 1, True, poll) for c, rng in zip(self.chains, rngs, strict=True)])
            self.window += parts[-1] if self.jumps else []
            self.tuned_sweeps += length
            sweeps -= length
            if self.tuned_sweeps == self.window_end:
                self.window_end *= _WINDOW_GROWTH
                if self.jumps:
                    self._end_window()
        return [join(traces) for traces in zip(*parts, strict=True)]

    def _end_window(self) -> None:
        trace, self.window, is_first = join(self.window), [], self.tuned_sweeps == _FIRST_WINDOW
        jump_rate = trace.statistics[:, STATISTICS.index("jump_rate")].mean()
        if not is_first or jump_rate < _GOOD_RATE:
            is_costly = len(self.regression.data.weights) * trace.counts.mean() > _COSTLY_FLIPS
            self.adapt(trace, bool(jump_rate < _ROUGH_RATES[not (is_first or is_costly)]))

    def adapt(self, trace: Trace, is_rough: bool) -> None:
        """Rebuild the surrogate around some draws. Once ``is_rough``, a sampler stays so."""
        size, length = self.regression.size, len(trace.counts)
        self.reference = points = np.bincount(trace.coefficients, trace.values, size) / length
        self.inclusion = np.bincount(trace.coefficients, minlength=size)[self.regression.data.start[:-1]] / length
        self.is_rough |= is_rough
        if self.is_rough:
            points = trace.take(np.linspace(0, length - 1, _POINTS).astype(int)).matrix(size).toarray()
        self._expand(points)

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
        made = self.tune([rng], 1)[0] if tuning else self._call(chain, rng, np.ones(1, bool), False)
        if self.jumps:
            is_off = chain.delta[self.regression.data.group] == 0
            chain.theta[is_off] = rng.normal(0, np.sqrt(self.prior.spike), is_off.sum())
        return made.statistics[0]
