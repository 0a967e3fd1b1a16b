"""Run and tune the chains of one regression. Both `pm.sample` and `fit` come through here."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext

import numpy as np

from pymc_dgm.kernels.chains import Run, run_flips
from pymc_dgm.kernels.flips import Screen
from pymc_dgm.kernels.layout import STATISTICS, Chain, Offers, PolyaGamma, Prior
from pymc_dgm.kernels.tableau import MAX_ACTIVE
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.selection import forward_selection, selected_twins
from pymc_dgm.regression.slab_mean import centred
from pymc_dgm.sampling import moves
from pymc_dgm.sampling.jumps import Jumps
from pymc_dgm.sampling.polya_gamma import polya_gamma_source
from pymc_dgm.sampling.starts import chain_at, meaning_of_init, start_chain
from pymc_dgm.sampling.traces import Trace, join

_CALL_BUDGET = 5e8  # rough operations in one kernel call, which keeps Ctrl-C prompt
_MAX_CALL_SWEEPS = 1000


def _take_off_tilt(run: Run, tilt: np.ndarray) -> None:
    """The log likelihood that is stored must be that of the rows alone."""
    used = slice(run.ends[-1])
    running = np.r_[0, np.cumsum(run.values[used] * tilt[run.coefficients[used]])]
    run.statistics[:, STATISTICS.index("log_likelihood")] -= np.diff(running[run.ends])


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
        """``is_frugal`` gives the first surrogate exact rows for the estimate's own blocks alone."""
        self._stated = regression, prior
        regression, prior = centred(regression, prior)
        self.prior, self.jumps, self.polya_gamma = prior, jumps, polya_gamma
        self.chains: list[Chain] = []
        if estimate is None:
            estimate = forward_selection(regression, prior) if jumps else np.zeros(regression.size)
        self.seen = moves.first_experience(regression, estimate)
        self._twins = selected_twins(regression, prior, estimate) if jumps else np.empty((0, 2), int)
        self.tuned_sweeps, self.window_end = 0, moves.FIRST_WINDOW
        self.window: list[Trace] = []
        self.regression = regression
        self._work = np.zeros((4, regression.size))
        self._latent = np.zeros((5, len(regression.data.weights)) if self.polya_gamma else (0, 0))
        self._is_frugal = is_frugal
        self.plan: Jumps | None = None
        self._spans = np.empty(0) if jumps else regression.spans()

    @property
    def is_rough(self) -> bool:
        return self.seen.is_rough

    @property
    def is_slow(self) -> bool:
        """Whether the chains may need many sweeps to forget where they were."""
        return not self.jumps or self.tuned_sweeps < moves.FIRST_WINDOW

    @property
    def stated_regression(self) -> Regression:
        """The one that it was given. Its own also holds the slab's mean."""
        return self._stated[0]

    @property
    def stated_prior(self) -> Prior:
        return self._stated[1]

    def use_prior(self, prior: Prior) -> None:
        """Carry on under a prior whose odds or variances have changed."""
        if prior is not self._stated[1]:
            self._stated = self._stated[0], prior
            self.regression, self.prior = centred(*self._stated)

    def use(self, regression: Regression) -> None:
        """Carry on with the likelihood of another imputation."""
        self._stated = regression, self._stated[1]
        self.regression, self.prior = centred(*self._stated)
        if self.plan:
            self._make_plan(self.plan.offers)
        elif not self.jumps:
            self._spans = regression.spans()

    def _make_plan(self, offers: Offers | None = None) -> None:
        regression, prior, seen = self.regression, self.prior, self.seen
        core = seen.inclusion > 0 if self._is_frugal else moves.choose_core(regression, seen)
        twins = self._twins[np.isfinite(prior.log_odds[self._twins]).all(axis=1)]  # `use_prior` may have forced one.
        core[twins] = True
        surrogate = moves.choose_surrogate(regression, prior, seen, core)
        if not (self.polya_gamma or self._is_frugal) and moves.is_tall(regression, seen):
            cubic = moves.choose_cubic(regression, prior, surrogate, seen)
            self.plan = Jumps(regression, prior, surrogate, moves.only_jumps(len(regression.sizes)), twins, cubic)
            return
        offers = offers or moves.choose_offers(
            regression, prior, surrogate, seen, [chain.delta for chain in self.chains], twins
        )
        self.plan = Jumps(regression, prior, surrogate, offers, twins)

    def start(self, init: str, rngs: Sequence[np.random.Generator]) -> None:
        init = meaning_of_init(init, self.jumps)
        if init == "forward" and not self.seen.reference.any():
            self.seen = moves.first_experience(self.regression, forward_selection(self.regression, self.prior))
        self.chains = [
            start_chain(self.regression, self.prior, init, self.seen.reference, not self.jumps, rng) for rng in rngs
        ]
        if self.jumps:
            self._make_plan()

    def start_at(self, theta: np.ndarray, delta: np.ndarray) -> None:
        self.chains = [chain_at(self.prior, theta, delta)]
        if self.jumps:
            self._make_plan()

    def _call(self, chain: Chain, rng: np.random.Generator, keep: np.ndarray, tuning: bool) -> Run:
        data, prior, size = self.regression.data, self.prior, self.regression.size
        n_kept, capacity = int(keep.sum()), min(size, MAX_ACTIVE)
        room = n_kept * (capacity if self.jumps else size)
        outputs = np.empty(room, np.int32), np.empty(room), np.zeros(n_kept + 1, np.int32)
        run = Run(keep, tuning, *outputs, np.empty((n_kept, len(STATISTICS))), self._work, self._latent)
        with polya_gamma_source(rng) if self.polya_gamma else nullcontext(PolyaGamma(0, 0)) as source:
            if self.plan:
                self.plan.run(prior, chain, run, source, rng)
            else:
                log_scale = prior.log_odds + 0.5 * np.add.reduceat(
                    np.log(prior.precision * prior.spike), data.start[:-1]
                )
                screen = Screen(self._spans, np.empty(size), np.empty(size), log_scale)
                square = np.empty((capacity, capacity) if self.polya_gamma else (0, 0))
                shared = data, prior, self.regression.scratch, chain, run, source
                run_flips(*shared, screen, np.empty(size, np.int64), square, rng)
        if len(data.tilt):
            _take_off_tilt(run, data.tilt)
        return run

    def _sweeps_per_call(self, chain: Chain) -> int:
        """Set by the work and never by the clock, so that results repeat."""
        n, size = len(self.regression.data.weights), self.regression.size
        active = int(self.regression.sizes @ chain.delta) + len(self.regression.data.basis) + 5
        passes: float = 2  # over the rows, in a sweep
        if not self.jumps:
            passes = active + size / 10
        elif self.polya_gamma or self.is_rough:
            passes = active
        elif self.plan and self.plan.cubic:
            passes = 0.2
        drawing = 400 if self.polya_gamma else 0  # a row's latent variable
        size = len(self.plan.focus.coefficients) if self.plan else size
        cost = n * (passes * active + drawing) + 20 * active * size + active**3 / 6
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
            if self.jumps:
                self.window += parts[-1]
            self.tuned_sweeps += length
            sweeps -= length
            if self.tuned_sweeps == self.window_end:
                self.window_end *= moves.WINDOW_GROWTH
                if self.jumps:
                    self._end_window()
        return [join(traces) for traces in zip(*parts, strict=True)]

    def _end_window(self) -> None:
        trace, self.window, is_first = join(self.window), [], self.tuned_sweeps == moves.FIRST_WINDOW
        needs_plan, is_rough = moves.judge_window(self.regression, trace, is_first, bool(self.plan and self.plan.cubic))
        if needs_plan:
            self.adapt(trace, is_rough)

    def adapt(self, trace: Trace, is_rough: bool) -> None:
        """Plan again from some draws. Once ``is_rough``, a sampler stays so."""
        self.seen = moves.experience_of(self.regression, trace, is_rough or self.is_rough)
        self._make_plan()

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
            is_off = chain.delta[self.regression.data.block] == 0
            chain.theta[is_off] = rng.normal(0, np.sqrt(self.prior.spike), is_off.sum())
        return made.statistics[0]
