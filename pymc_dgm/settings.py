"""The settings of a fit that bear on its result."""

from dataclasses import dataclass, replace
from enum import IntEnum
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from pymc_dgm.errors import InputError, listing
from pymc_dgm.option_values import AUTO, AUTO_DRAWS, DEFAULTS, INITS, SAMPLERS

RERUN_FACTOR = 4
_BRIEF_TUNING = 25
_FEWEST_AUTO = 100  # draws of a chain; fewer give a noisy R-hat


def is_whole(value: Any) -> bool:
    """R and many other programs pass 500 as 500.0."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and (isinstance(value, Integral) or float(value).is_integer())


def require_count(name: str, value: Any, least: int) -> int:
    if not is_whole(value) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {listing(choices)}; got {value!r}.")


def require_probability(name: str, value: float, *, ends: bool) -> None:
    if not isinstance(value, Real) or not (0 <= float(value) <= 1 if ends else 0 < float(value) < 1):
        raise InputError(f"{name} must lie {'' if ends else 'strictly '}between 0 and 1; got {value!r}.")


def as_seed(random_seed: int | np.random.Generator | None) -> int:
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return int(np.random.default_rng(random_seed).integers(2**63))
    return require_count("random_seed", random_seed, 0)


class Stream(IntEnum):
    """What a stream of random numbers is for. To change a number here changes what a seed gives."""

    SAMPLING = 0
    IMPUTING = 1
    SHORT_FIT = 2
    SPIKE_NOISE = 3  # which stands in for the θ of an absent edge
    PREDICTING = 4
    GROUP_ABSENCES = 5  # the draws in which one group lacks an edge that differs
    FREE_WEIGHTS = 6


@dataclass(frozen=True)
class Settings:
    """The keywords of `fit` with these names."""

    sampler: str = "mala"
    jumps: bool = True
    draws: int = DEFAULTS["draws"]
    tune: int = DEFAULTS["tune"]
    chains: int = DEFAULTS["chains"]
    thin: int = DEFAULTS["thin"]
    init: str = "auto"
    reruns: int = DEFAULTS["reruns"]
    missing: str = "integrate"
    imputations: int | None = None
    random_seed: int = 0
    is_auto: bool = False  # Whether `draws` was "auto". It is then the number that each chain stores.

    def __post_init__(self) -> None:
        if isinstance(self.draws, str):
            if self.draws != AUTO:
                raise InputError(f"draws must be a whole number of at least 4, or 'auto'; got {self.draws!r}.")
            object.__setattr__(self, "is_auto", True)
            object.__setattr__(self, "draws", max(_FEWEST_AUTO, AUTO_DRAWS // require_count("chains", self.chains, 1)))
        require_choice("sampler", self.sampler, SAMPLERS)
        require_choice("init", self.init, INITS)
        least = {"draws": 4, "tune": 0, "chains": 1, "thin": 1, "reruns": 0}
        if self.imputations is not None:
            least["imputations"] = 1
        for name, value in least.items():
            object.__setattr__(self, name, require_count(name, getattr(self, name), value))
        object.__setattr__(self, "jumps", bool(self.jumps))

    @property
    def least_tuning(self) -> int:
        """The tuning sweeps of a chain that mixes well. With set draws, a ``tune`` that was set is run in full."""
        is_ours = self.is_auto or self.tune == DEFAULTS["tune"]
        return min(self.tune, _BRIEF_TUNING) if is_ours and self.jumps else self.tune

    def at_absolute_precision(self) -> "Settings":
        return replace(self, draws=cast(int, AUTO))

    def generator(self, stream: Stream, *key: int) -> np.random.Generator:
        """A stream that depends on the seed, its purpose and its ``key`` alone, and so not on who runs what when."""
        return np.random.default_rng(np.random.SeedSequence(self.random_seed, spawn_key=(int(stream), *key)))
