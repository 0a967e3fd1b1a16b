"""The PyMC step methods."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator
from pytensor.graph.basic import Constant

from pymc_dgm.errors import InputError, listing
from pymc_dgm.kernels.layout import STATISTICS, Prior
from pymc_dgm.model.block import Block, block_of
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.settings import INITS, require_choice

Point = dict[str, np.ndarray]


class _Target:
    """A block as a step needs it, holding names in place of variables so that it can be pickled."""

    def __init__(self, block: Block, model: pm.Model) -> None:
        block.check(model)
        self.thetas = [model.rvs_to_values[theta].name for theta in block.thetas]
        self.delta = model.rvs_to_values[block.delta].name
        self.regression, self.n_fixed, self.estimate = block.regression, block.n_fixed, block.estimate
        self._make_prior = block.prior
        self._evaluate: Callable[[Point], list[np.ndarray]] | None = None
        if all(isinstance(value, Constant) for value in block.hyperparameters):
            self._fixed = block.prior(*(value.data for value in block.hyperparameters))
        else:
            outputs = model.replace_rvs_by_values(block.hyperparameters)
            self._evaluate = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore")

    def prior(self, point: Point) -> Prior:
        if self._evaluate is None:
            return self._fixed
        prior = self._make_prior(*self._evaluate(point))
        if np.isnan(prior.log_odds).any() or not (prior.precision > 0).all():
            raise InputError(
                f"The prior of '{self.delta}' got an inclusion probability outside 0 to 1 or a slab variance "
                "that is not positive. Give them hyperpriors with that support."
            )
        return prior


def _is_default_point(prior: Prior, theta: np.ndarray, delta: np.ndarray) -> bool:
    """Whether a chain begins where PyMC puts it when the user gives no ``initvals``."""
    may_be_on = prior.log_odds > 0 if prior.alpha else prior.log_odds >= 0
    return not theta.any() and not delta[~may_be_on].any()


@dataclass_state
class _SparseStepState(StepMethodState):
    tune: bool
    samplers: list[Sampler]


class _SparseStep(BlockedStep):
    polya_gamma: ClassVar[bool]
    default_blocked = True
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {name: (np.float64, []) for name in STATISTICS}
    _state_class = _SparseStepState

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        return super().__new__(cls, *args, **kwargs | {"blocked": True})

    def __init__(
        self,
        vars: Any = None,
        *,
        jumps: bool = True,
        init: str = "auto",
        model: pm.Model | None = None,
        rng: Any = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, Any] | None = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        require_choice("init", init, INITS)
        if vars is None:
            variables = [variable for variable in model.free_RVs if block_of(variable)]
        else:
            variables = [model.values_to_rvs.get(v, v) for v in (vars if isinstance(vars, list | tuple) else [vars])]
        foreign = [variable.name for variable in variables if not block_of(variable)]
        if foreign or not variables:
            raise InputError(
                f"{type(self).__name__} samples only variables made by node_model or spike_slab_regression, "
                + (f"not {listing(foreign)}." if foreign else "and this model has none.")
            )
        blocks = list(dict.fromkeys(filter(None, map(block_of, variables))))
        self._targets = [_Target(block, model) for block in blocks]
        for target in self._targets if self.polya_gamma else ():
            if (m := len(target.regression().data.basis)) > 2:
                raise InputError(f"SparsePG needs a binary response, and this one has {m} levels. Use SparseMALA.")
        self.vars = [model.rvs_to_values[variable] for block in blocks for variable in block.variables]
        self.jumps, self.init, self.rng = jumps, init, get_random_generator(rng)
        self.tune = True
        self.samplers: list[Sampler] = []

    def reset_tuning(self) -> None:
        self.samplers = []

    def set_rng(self, rng: Any) -> None:
        """PyMC 5's hook for a new chain."""
        self.rng, self.tune = get_random_generator(rng, copy=False), True
        self.reset_tuning()

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        """PyMC 6's hook for a new chain."""
        self.set_rng(rng)

    def make_samplers(self, point: Point) -> list[Sampler]:
        """A sampler for each regression, which can give many draws in one call.

        ``point`` is read only for hyperpriors.
        """
        return [
            Sampler(
                t.regression(),
                t.prior(point),
                jumps=self.jumps,
                polya_gamma=self.polya_gamma,
                estimate=t.estimate,
            )
            for t in self._targets
        ]

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        point, statistics = dict(point), []
        self.samplers = self.samplers or self.make_samplers(point)
        for target, sampler in zip(self._targets, self.samplers, strict=True):
            sampler.prior = prior = target.prior(point)
            theta = np.concatenate([point[name] for name in target.thetas])
            delta = np.concatenate([np.ones(target.n_fixed), point[target.delta]])
            if sampler.chains:
                sampler.chains[0].theta[:], sampler.chains[0].delta[:] = theta, delta
            elif self.init == "auto" and not _is_default_point(prior, theta, delta):
                sampler.start_at(theta, delta)
            else:
                sampler.start(self.init, [self.rng])
            statistics.append(sampler.sweep(self.rng, self.tune))
            chain, low = sampler.chains[0], 0
            for name in target.thetas:
                high = low + len(point[name])
                point[name], low = chain.theta[low:high].astype(point[name].dtype), high
            point[target.delta] = chain.delta[target.n_fixed :].astype(point[target.delta].dtype)
        totals = np.sum(statistics, axis=0)
        totals[:2] /= len(statistics)  # rates are averaged over regressions
        return point, [dict(zip(STATISTICS, totals, strict=True))]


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
    """

    name = "sparse_mala"
    polya_gamma = False

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        return Competence.IDEAL if block_of(var) else Competence.INCOMPATIBLE


class SparsePG(_SparseStep):
    """Sample binary spike-and-slab regressions with Pólya-Gamma updates.

    The parameters are those of `SparseMALA`. Without jumps this is the paper's Algorithm 2.
    """

    name = "sparse_pg"
    polya_gamma = True


STEPS: dict[str, type[_SparseStep]] = {"mala": SparseMALA, "pg": SparsePG}

# First, because PyMC gives a tie to the earlier step and BinaryGibbsMetropolis also claims δ.
STEP_METHODS.insert(0, SparseMALA)
