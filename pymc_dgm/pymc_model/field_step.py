"""The PyMC step for `SparseWeights`."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.basic import tensor_copy
from pytensor.tensor.elemwise import DimShuffle
from scipy.special import logit

from pymc_dgm.errors import InputError, listing
from pymc_dgm.kernels.field import Rows, update_weights
from pymc_dgm.option_types import Seed
from pymc_dgm.pymc_model.field import MarkovFieldRV, parameters_of, rows_last
from pymc_dgm.pymc_model.field_arguments import check_cells
from pymc_dgm.pymc_model.varying import Point, Varying, terms_that_use, value_of
from pymc_dgm.pymc_model.weights import SparseWeightsRV, require_valid
from pymc_dgm.sampling.compiling import compile_ahead

_CLIMBING_SWEEPS = 10
_ADVICE = "For any other use, give the weights a continuous prior, such as a horseshoe, which NUTS samples."


def _is_a(variable: Variable, kind: type) -> bool:
    return isinstance(getattr(variable.owner, "op", None), kind)


def _bare(expression: Any) -> Any:
    """Without the leading axes that a distribution adds to its parameters, or a Deterministic's copy."""
    while (
        _is_a(expression, DimShuffle)
        or _is_a(expression, ViewOp)
        or getattr(expression.owner, "op", None) == tensor_copy
    ):
        expression = expression.owner.inputs[0]
    return expression


def _fields_of(weights: Any, model: pm.Model) -> list[Any]:
    """Refuses a model whose density for the weights is not the one that the kernel knows."""
    fields = terms_that_use({weights}, model)
    if others := [term.name for term in fields if not (_is_a(term, MarkovFieldRV) and term in model.observed_RVs)]:
        raise InputError(
            f"'{weights.name}' also enters {listing(others)}, but SparseWeights can only be those of an observed "
            f"MarkovField. {_ADVICE}"
        )
    for field in fields:
        given, thresholds, n_levels, *_ = parameters_of(field)
        if _bare(given) is not weights or weights in ancestors([thresholds], model.basic_RVs):
            raise InputError(
                f"'{weights.name}' must be the weights of '{field.name}' as it is, and no part of its thresholds. To "
                f"scale the weights or leave pairs out, use sigma and inclusion. {_ADVICE}"
            )
        if not np.array_equal(value_of(n_levels), value_of(parameters_of(fields[0])[2])):
            raise InputError(
                f"'{fields[0].name}' and '{field.name}' share their weights, so give them the same levels."
            )
    if model.rvs_to_transforms[weights]:
        raise InputError(f"'{weights.name}' has a transform, which SparseWeights cannot take.")
    return fields


class _Network:
    """One variable of weights, with the tables that have them. It holds no variables of the model, and so pickles."""

    def __init__(self, weights: Any, model: pm.Model) -> None:
        fields, self.name = _fields_of(weights, model), model.rvs_to_values[weights].name
        expressions = dict(zip(("inclusion", "sigma"), parameters_of(weights), strict=True))
        self._varying = Varying(expressions | {f"of {own.name}": parameters_of(own)[1] for own in fields}, model)
        self._tables = [(model.rvs_to_values[own], *map(value_of, parameters_of(own)[2:5])) for own in fields]
        self.read()

    def read(self) -> None:
        """Take the rows as they are now, since ``pm.set_data`` may have been called."""
        scores, centred, powers = [], [], []
        for observed, n_levels, centre, power in self._tables:
            scores.append(check_cells(observed, n_levels.ravel()) / (n_levels.ravel() - 1))
            centred.append(scores[-1] - centre.ravel())
            powers.append(np.full(len(scores[-1]), power.item()))
        self._lengths, self._rows = [len(own) for own in scores], None
        if self._tables:
            plain, less_centre = (np.array(np.vstack(parts).T, order="C") for parts in (scores, centred))
            self._rows = Rows(self._tables[0][1].flatten(), plain, less_centre, np.concatenate(powers))
            self._ends = np.column_stack(np.triu_indices(scores[0].shape[1], 1))

    def update(self, point: Point, is_climbing: bool, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """New weights, and the share of the changes that passed."""
        weights, (inclusion, sigma, *thresholds) = point[self.name].copy(), self._varying.at(point).values()
        require_valid(inclusion, sigma)
        if self._rows is None:
            return SparseWeightsRV.rng_fn(rng, inclusion, sigma, weights.shape), 1.0
        for own, length in zip(thresholds, self._lengths, strict=True):
            if own.ndim == 3 and len(own) not in (1, length):
                raise InputError(f"The thresholds now have {len(own):,} rows, and observed {length:,}. Set both anew.")
        by_row = np.concatenate([rows_last(*pair) for pair in zip(thresholds, self._lengths, strict=True)], axis=2)
        odds, sigma = (np.full(weights.shape, part, float) for part in (logit(inclusion), sigma))
        order = rng.permutation(len(weights))  # In a fixed order, every chain would pick the same one of two twins.
        return weights, update_weights(weights, self._ends, order, odds, sigma, self._rows, by_row, is_climbing, rng)


def _exercise() -> None:
    rows, rng = Rows(np.full(2, 2), np.zeros((2, 1)), np.zeros((2, 1)), np.ones(1)), np.random.default_rng(0)
    pair = np.array([[0, 1]]), np.arange(1), np.zeros(1), np.ones(1)
    update_weights(np.zeros(1), *pair, rows, np.zeros((2, 1, 1)), False, rng)


@dataclass_state
class _FieldStepState(StepMethodState):
    tune: bool
    sweeps: int


class FieldStep(BlockedStep):
    """Updates each pair's weight in turn. ``pm.sample()`` picks it."""

    name, default_blocked = "sparse_weights", True
    stats_dtypes_shapes: dict[str, Any] = {  # noqa: RUF012
        "weights_acceptance_rate": (np.float64, []),
        "n_weights": (np.int64, []),
    }
    _state_class = _FieldStepState

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        return super().__new__(cls, *args, **kwargs | {"blocked": True})

    def __init__(
        self,
        vars: Sequence[Variable],
        *,
        model: pm.Model | None = None,
        rng: Seed | None = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, Any] | None = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        variables = [model.values_to_rvs.get(variable, variable) for variable in vars]
        if unobserved := [variable.name for variable in variables if _is_a(variable, MarkovFieldRV)]:
            raise InputError(
                f"{listing(unobserved)} has nothing observed, and a pseudo-likelihood is no distribution of "
                "rows. Give it observed, or draw its rows with pm.sample_prior_predictive or "
                "pm.sample_posterior_predictive."
            )
        self._networks = [_Network(variable, model) for variable in variables]
        self.vars = [model.rvs_to_values[variable] for variable in variables]
        compile_ahead([(_exercise,)])  # Otherwise each chain's process would.
        self.rng, self.tune, self.sweeps = get_random_generator(rng), True, 0

    def reset_tuning(self) -> None:
        self.sweeps = 0

    def set_rng(self, rng: Seed) -> None:
        """PyMC 5's hook for a new chain."""
        self.rng, self.tune, self.sweeps = get_random_generator(rng, copy=False), True, 0

    def setup_chain(self, rng: Seed, tune: int, draws: int) -> None:
        """PyMC 6's hook for a new chain."""
        self.set_rng(rng)

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        point, rates = dict(point), []
        for network in self._networks:
            if not self.sweeps:
                network.read()
            point[network.name], rate = network.update(point, self.tune and self.sweeps < _CLIMBING_SWEEPS, self.rng)
            rates.append(rate)
        self.sweeps += 1
        count = sum(np.count_nonzero(point[network.name]) for network in self._networks)
        return point, [{"weights_acceptance_rate": sum(rates) / len(rates), "n_weights": count}]

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        """It claims a field without rows too, which PyMC would give to plain Metropolis."""
        is_ours = _is_a(var, SparseWeightsRV) or _is_a(var, MarkovFieldRV)
        return Competence.IDEAL if is_ours else Competence.INCOMPATIBLE


STEP_METHODS.insert(0, FieldStep)
