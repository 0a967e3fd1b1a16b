"""Run one node's chains for as long as they need."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pymc_dgm.kernels.layout import STATISTICS
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.traces import Trace, join
from pymc_dgm.settings import RERUN_FACTOR, Settings

_SETTLING_SWEEPS, _SLOW_SETTLING_SWEEPS = 4, 10  # These are discarded when a chain moves on to the next imputation.
_LEAST_TO_FORECAST = 100  # tuning sweeps; fewer say too little about mixing
_FORECAST_SHARE = 0.6  # the later part of them, which is looked at
_EASY_RATE = 0.88  # a jump rate at which it is not worth looking
_MARGIN = 1.5  # an extension aims this far beyond what is needed, so that its result does not pass by luck


@dataclass
class NodeChains:
    """At an effort of e, chains tune and thin e times as much as the settings say.

    Every chain visits every imputation, and the draws are dealt out in turns. Differences between
    imputations then widen each chain alike and do not read as chains that disagree.
    """

    sampler: Sampler
    later: Callable[[], Iterator[Regression]]  # the regressions of the imputations after the sampler's own
    strata: int  # how many imputations there are in all
    settings: Settings
    rngs: list[np.random.Generator]
    summarise: Callable[[Trace, int, int], NodeDraws]  # takes the sweeps per draw and the number of strata
    poll: Callable[[], None]

    def run(self) -> NodeDraws:
        sampler, settings, first = self.sampler, self.settings, self.sampler.stated_regression
        sampler.start(settings.init, self.rngs)
        effort = self._tune()
        trace = self._draw(effort)
        while True:
            draws = self.summarise(trace, settings.thin * effort, self.strata)
            shortfall = draws.shortfall(draws.size)
            if shortfall <= 1 or effort == self._most:
                return draws
            if self.strata > 1:
                sampler.use(first)
            factor = _MARGIN * shortfall
            if settings.jumps and settings.tune:
                if not sampler.is_rough:  # It now gets exact flips, which may be all that it lacked.
                    factor = 2.0
                sampler.adapt(trace, is_rough=True)
            before, effort = effort, self._effort(effort * factor)
            trace = self._draw(effort, trace, effort // before)

    @property
    def _most(self) -> int:
        return RERUN_FACTOR**self.settings.reruns

    def _effort(self, wanted: float) -> int:
        """A power of two, so that draws made at a lower effort can be thinned to it."""
        effort = 1
        while effort < wanted and effort < self._most:
            effort *= 2
        return effort

    def _forecast(self, tuning: list[Trace]) -> float:
        """The effort that the chains' tuning sweeps call for."""
        settings, length = self.settings, int(_FORECAST_SHARE * self.settings.tune)
        rate = np.mean([trace.statistics[-length:, STATISTICS.index("jump_rate")] for trace in tuning])
        if rate >= _EASY_RATE:
            return 0.0
        later_part = join([trace.take(np.arange(-length, 0)) for trace in tuning])
        shortfall = self.summarise(later_part, 1, 1).shortfall(settings.chains * settings.draws)
        return shortfall * length / (settings.draws * settings.thin)

    def _tune(self) -> int:
        """Returns the effort."""
        sampler, sweeps = self.sampler, self.settings.tune
        tuning = sampler.tune(self.rngs, sweeps, self.poll)
        wanted = self._forecast(tuning) if sweeps >= _LEAST_TO_FORECAST and self._most > 1 else 0.0
        if wanted > 1 and self.settings.jumps:
            sampler.adapt(join(tuning), is_rough=True)
            wanted = self._forecast(sampler.tune(self.rngs, sweeps, self.poll))
        effort = self._effort(wanted)
        sampler.tune(self.rngs, max(0, sweeps * effort - sampler.tuned_sweeps), self.poll)
        return effort

    def _draw(self, effort: int, earlier: Trace | None = None, factor: int = 1) -> Trace:
        """All draws, chain by chain. ``earlier`` ones, made at ``factor`` times less effort, are carried on.

        Those become what one run at this effort would have made of them: the first go to the
        warm-up, and the rest are thinned.
        """
        sampler, settings, regressions = self.sampler, self.settings, self.later()
        places, thin = np.arange(settings.chains * settings.draws).reshape(settings.chains, -1), settings.thin * effort
        warm_up = settings.tune * (factor - 1) / (settings.draws * settings.thin) if earlier else 1.0
        traces, order = [], []
        for turn in range(self.strata):
            own = places[:, turn :: self.strata]
            after_warm_up = own[:, int(np.ceil(warm_up * own.shape[1])) :]
            kept = after_warm_up[:, ::-factor][:, ::-1]  # Thinning counts back from the last draw, which stays.
            if earlier:
                traces.append(earlier.take(kept.ravel()))
            if turn:
                sampler.use(next(regressions))
            has_moved = bool(turn or (earlier and self.strata > 1))
            sweeps = _SLOW_SETTLING_SWEEPS if sampler.is_slow else _SETTLING_SWEEPS
            settling = sweeps * thin if has_moved else 0
            traces += sampler.draw(self.rngs, own.shape[1] - kept.shape[1], thin, self.poll, settling)
            order += [own[:, : kept.shape[1]].ravel(), own[:, kept.shape[1] :].ravel()]
        return join(traces).take(np.argsort(np.concatenate(order))) if earlier or self.strata > 1 else join(traces)
