"""The PyMC step methods."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator
from pytensor.graph.basic import Variable

from pymc_dgm.errors import InputError, listing
from pymc_dgm.kernels.layout import STATISTICS, Prior
from pymc_dgm.option_types import Seed
from pymc_dgm.option_values import INITS
from pymc_dgm.pymc_model.marks import marks_of
from pymc_dgm.pymc_model.target import Target
from pymc_dgm.pymc_model.varying import Point
from pymc_dgm.sampling.compiling import compile_ahead
from pymc_dgm.sampling.exercises import sampler_exercises
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.settings import require_choice

# PyMC calls NUTS's statistic "acceptance_rate" too, and keeps only one of the two.
_OWN_RATE = "sparse_acceptance_rate"


def _is_default_point(prior: Prior, theta: np.ndarray, delta: np.ndarray) -> bool:
    """Whether a chain begins where PyMC puts it when the user gives no ``initvals``."""
    may_be_on = prior.log_odds > 0 if prior.alpha else prior.log_odds >= 0
    is_unmoved = (theta == 0) | (theta == prior.mean) if len(prior.mean) else theta == 0
    return bool(is_unmoved.all()) and not delta[~may_be_on].any()


@dataclass_state
class _SparseStepState(StepMethodState):
    tune: bool
    samplers: list[Sampler]


class _SparseStep(BlockedStep):
    polya_gamma: ClassVar[bool]
    default_blocked = True
    stats_dtypes_shapes: dict[str, Any] = {name: (np.float64, []) for name in (*STATISTICS, _OWN_RATE)}  # noqa: RUF012
    _state_class = _SparseStepState

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        return super().__new__(cls, *args, **kwargs | {"blocked": True})

    def __init__(
        self,
        vars: Variable | Sequence[Variable] | None = None,
        *,
        jumps: bool = True,
        init: str = "auto",
        model: pm.Model | None = None,
        rng: Seed | None = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, Any] | None = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        require_choice("init", init, INITS)
        if vars is None:
            variables = [variable for variable in model.free_RVs if marks_of(variable)]
        else:
            variables = [model.values_to_rvs.get(v, v) for v in (vars if isinstance(vars, list | tuple) else [vars])]
        foreign = [variable.name for variable in variables if not marks_of(variable)]
        if foreign or not variables:
            raise InputError(
                f"{type(self).__name__} samples only variables made by node_model or spike_slab_regression, "
                + (f"not {listing(foreign)}." if foreign else "and this model has none.")
            )
        marked = list(dict.fromkeys(filter(None, map(marks_of, variables))))
        self._targets = [Target(marks, model) for marks in marked]
        for regression in (target.regression(None) for target in self._targets if self.polya_gamma):
            if not regression.family.is_discrete or not np.isin(regression.data.weights, (0, 1)).all():
                raise InputError("SparsePG needs a binary response and rows without weights. Use SparseMALA.")
            m = regression.family.size
            if m > 2:
                raise InputError(f"SparsePG needs a binary response, and this one has {m} levels. Use SparseMALA.")
        self.vars = [value for target in self._targets for value in target.values]
        is_hidden = {
            "acceptance_rate": any(not marks_of(own) and own.dtype.startswith("float") for own in model.free_RVs),
            "log_likelihood": any(target.hides_total for target in self._targets),
        }
        self.stats_dtypes_shapes = {k: v for k, v in self.stats_dtypes_shapes.items() if not is_hidden.get(k)}
        self.stats_dtypes = [dict.fromkeys(self.stats_dtypes_shapes, np.float64)]
        # Otherwise each chain's process would compile the kernels, while PyMC's progress bar stands still.
        compile_ahead(sampler_exercises(bool(jumps), False))
        self.jumps, self.init, self.rng = jumps, init, get_random_generator(rng)
        self.tune = True
        self.samplers: list[Sampler] = []

    def reset_tuning(self) -> None:
        self.samplers = []

    def set_rng(self, rng: Seed) -> None:
        """PyMC 5's hook for a new chain."""
        self.rng, self.tune = get_random_generator(rng, copy=False), True
        self.reset_tuning()

    def setup_chain(self, rng: Seed, tune: int, draws: int) -> None:
        """PyMC 6's hook for a new chain."""
        self.set_rng(rng)

    def make_samplers(self, point: Point) -> list[Sampler]:
        """A sampler for each regression, which can give many draws in one call.

        ``point`` is read only for what comes from the rest of the model.
        """
        for target in self._targets:
            target.read()
        return [
            Sampler(
                t.regression(point), t.prior(point), jumps=self.jumps, polya_gamma=self.polya_gamma, estimate=t.estimate
            )
            for t in self._targets
        ]

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        point = dict(point)
        statistics = []
        self.samplers = self.samplers or self.make_samplers(point)
        for target, sampler in zip(self._targets, self.samplers, strict=True):
            prior = target.prior(point)
            sampler.use_prior(prior)
            theta, delta = target.theta(point), target.indicators(point)
            if sampler.chains and target.is_moving:
                sampler.use(target.regression(point))
            if sampler.chains:
                sampler.chains[0].theta[:], sampler.chains[0].delta[:] = theta, delta
            elif self.init == "auto" and not _is_default_point(prior, theta, delta):
                sampler.start_at(theta, delta)
            else:
                sampler.start(self.init, [self.rng])
            statistics.append(sampler.sweep(self.rng, self.tune))
            target.put(point, sampler.chains[0].theta, sampler.chains[0].delta)
        totals = np.sum(statistics, axis=0)
        totals[:2] /= len(statistics)  # rates are averaged over regressions
        found = dict(zip(STATISTICS, totals, strict=True)) | {_OWN_RATE: totals[0]}
        return point, [{name: found[name] for name in self.stats_dtypes_shapes}]


class SparseMALA(_SparseStep):
    """Sample spike-and-slab regressions with Langevin updates of the active coefficients.

    ``pm.sample()`` picks this step for the variables of `node_model` and `spike_slab_regression`.

    Parameters
    ----------
    vars : list of variables, optional
        Any variables of the regressions to sample; by default all regressions in the model.
    jumps : bool
        Whether to move between graphs by jumps, or by the flips of the paper's Algorithm 1.
    init : {"auto", "forward", "lasso", "empty", "full"}
        Where chains start. "auto" honours ``initvals``, and is otherwise "forward" with jumps and
        "lasso" without.
    model : pymc.Model, optional
    rng : numpy.random.Generator or int, optional

    Examples
    --------
    >>> import pymc as pm
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> with dgm.node_model(data, "x1"):
    ...     idata = pm.sample(200, tune=100, chains=1, quiet=True, step=dgm.SparseMALA())
    >>> idata.posterior["delta"].shape
    (1, 200, 3)
    """

    name = "sparse_mala"
    polya_gamma = False

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        return Competence.IDEAL if marks_of(var) else Competence.INCOMPATIBLE


class SparsePG(_SparseStep):
    """Sample binary spike-and-slab regressions with Pólya-Gamma updates.

    The parameters are those of `SparseMALA`. Without jumps this is the paper's Algorithm 2.

    Examples
    --------
    >>> import pymc as pm
    >>> import pymc_dgm as dgm
    >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
    >>> with dgm.node_model(data, "x1"):
    ...     idata = pm.sample(200, tune=100, chains=1, quiet=True, step=dgm.SparsePG())
    >>> idata.posterior["delta"].shape
    (1, 200, 3)
    """

    name = "sparse_pg"
    polya_gamma = True


STEPS: dict[str, type[_SparseStep]] = {"mala": SparseMALA, "pg": SparsePG}

# First, because PyMC gives a tie to the earlier step and BinaryGibbsMetropolis also claims δ.
STEP_METHODS.insert(0, SparseMALA)
