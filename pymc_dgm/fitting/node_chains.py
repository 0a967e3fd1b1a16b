"""Run one node's chains for as long as they need."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pymc_dgm.kernels.layout import STATISTICS
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.tally import WIDE_COLUMNS
from pymc_dgm.results.draws import NodeDraws
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.traces import Trace, join
from pymc_dgm.settings import RERUN_FACTOR, Settings

_SETTLING_SWEEPS, _SLOW_SETTLING_SWEEPS = 4, 10  # These are discarded when a chain moves on to the next imputation.
_LEAST_TO_FORECAST = 100  # tuning sweeps; fewer say too little about mixing
_FORECAST_SHARE = 0.6  # the later part of them, which is looked at
_EASY_RATE = 0.88  # a jump rate at which it is not worth looking
_MARGIN = 1.5  # an extension aims this far beyond what is needed, so that its result does not pass by luck
# Of "auto": jump rates at which brief tuning will do; an effort up to which nothing is amiss; further reruns.
_SMOOTH_RATE, _FAIR_RATE, _EASY_EFFORT, _AUTO_RERUNS = 0.75, 0.65, 4, 2
_AUTO_GROWTH = 4.0  # One long stay among so few draws can make the shortfall look far larger than it is.
_EASY_WIDE_EFFORT = 24  # Exact flips make the sweeps of a wide node ten times as costly.


def _jump_rate(tuning: list[Trace], length: int) -> float:
    return float(np.mean([trace.statistics[-length:, STATISTICS.index("jump_rate")] for trace in tuning]))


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
    shortfall: Callable[[NodeDraws], float]  # how many times as many sweeps as those of some draws are needed
    poll: Callable[[], None]

    def run(self) -> tuple[NodeDraws, Trace]:
        sampler, settings, first = self.sampler, self.settings, self.sampler.stated_regression
        sampler.start(settings.init, self.rngs)
        effort = self._tune()
        trace = self._draw(effort)
        while True:
            draws = self.summarise(trace, settings.thin * effort, self.strata)
            shortfall = self.shortfall(draws)
            if shortfall <= 1 or effort == self._most:
                return draws, trace
            if self.strata > 1:
                sampler.use(first)
            factor = min(_MARGIN * shortfall, _AUTO_GROWTH if settings.is_auto else np.inf)
            if settings.jumps and settings.tune:
                if not sampler.is_rough:  # It now gets exact flips, which may be all that it lacked.
                    factor = 2.0
                if self._has_stalled(effort, shortfall):
                    sampler.adapt(trace, is_rough=True)
            before, effort = effort, self._effort(effort * factor)
            trace = self._draw(effort, trace, effort // before)

    def _has_stalled(self, effort: int, shortfall: float) -> bool:
        """The first draws of "auto" are so few that an easy node may well need more."""
        if not self.settings.is_auto or self.sampler.is_rough:
            return True
        return effort * shortfall > (
            _EASY_WIDE_EFFORT if self.sampler.regression.size >= WIDE_COLUMNS else _EASY_EFFORT
        )

    @property
    def _most(self) -> int:
        return RERUN_FACTOR ** (self.settings.reruns + (_AUTO_RERUNS if self.settings.is_auto else 0))

    def _effort(self, wanted: float) -> int:
        """A power of two, so that draws made at a lower effort can be thinned to it."""
        effort = 1
        while effort < wanted and effort < self._most:
            effort *= 2
        return effort

    def _forecast(self, tuning: list[Trace]) -> float:
        """The effort that the chains' tuning sweeps call for."""
        settings, length = self.settings, int(_FORECAST_SHARE * self.settings.tune)
        if _jump_rate(tuning, length) >= _EASY_RATE:
            return 0.0
        later_part = join([trace.take(np.arange(-length, 0)) for trace in tuning])
        return self.shortfall(self.summarise(later_part, 1, 1)) * length / (settings.draws * settings.thin)

    def _tunes_briefly(self, least: int) -> bool:
        """Tune a little, and if jumps are often refused a little more. Returns whether that will do."""
        for sweeps, rate in ((least, _SMOOTH_RATE), (2 * least, _FAIR_RATE)):
            tuning = self.sampler.tune(self.rngs, sweeps, self.poll)
            if _jump_rate(tuning, int(_FORECAST_SHARE * least) + 1) >= rate and not self.sampler.is_rough:
                return True
        return False

    def _tune(self) -> int:
        """Returns the effort."""
        sampler, sweeps = self.sampler, self.settings.tune
        if (least := self.settings.least_tuning) < sweeps and self._tunes_briefly(least):
            return 1
        tuning = sampler.tune(self.rngs, sweeps, self.poll)
        wanted = self._forecast(tuning) if sweeps >= _LEAST_TO_FORECAST and self._most > 1 else 0.0
        if wanted > 1 and self.settings.jumps and self._has_stalled(1, wanted):
            sampler.adapt(join(tuning), is_rough=True)
            wanted = self._forecast(sampler.tune(self.rngs, sweeps, self.poll))
        effort = self._effort(wanted)
        sampler.tune(self.rngs, max(0, least * effort - sampler.tuned_sweeps), self.poll)
        return effort

    def _draw(self, effort: int, earlier: Trace | None = None, factor: int = 1) -> Trace:
        """All draws, chain by chain. ``earlier`` ones, made at ``factor`` times less effort, are carried on.

        Those become what one run at this effort would have made of them: the first go to the
        warm-up, and the rest are thinned.
        """
        sampler, settings, regressions = self.sampler, self.settings, self.later()
        places, thin = np.arange(settings.chains * settings.draws).reshape(settings.chains, -1), settings.thin * effort
        warm_up = settings.least_tuning * (factor - 1) / (settings.draws * settings.thin) if earlier else 1.0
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
