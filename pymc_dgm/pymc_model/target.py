"""A marked regression as it stands in one model: which of its variables are free, and what the rest are."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from pymc_dgm.errors import InputError, listing
from pymc_dgm.kernels.layout import Prior
from pymc_dgm.pymc_model.marks import Marks
from pymc_dgm.pymc_model.varying import Point, Varying, terms_that_use, value_of
from pymc_dgm.regression.likelihood import Regression

HYPERPARAMETERS = ("probability", "slab")
ROW_TERMS = ("offset", "sigma")  # of the likelihood, and may depend on other variables as hyperparameters do
_ADVICE = (
    "Write this regression in plain PyMC, with weights that are a pm.Bernoulli times an independent pm.Normal, "
    "and sample it with a target_accept of 0.99 for NUTS. Our own theta has too narrow a spike for NUTS."
)


def _refuse_intruders(model: pm.Model, own: set[Any], likelihood: Any) -> None:
    if intruders := [term.name for term in terms_that_use(own, model) if term is not likelihood]:
        raise InputError(
            f"{listing(sorted(variable.name for variable in own))} also enter {listing(intruders)}, which the "
            f"spike-and-slab step would ignore. {_ADVICE}"
        )


class Target:
    """Refuses a model whose density for the regression's variables is not one that the kernels know.

    The kernel's θ is ``thetas`` end to end, and its δ is ``n_fixed`` ones and then ``delta``. These are
    names and not variables, so that a step can be pickled. ``delta`` is None if δ was fixed.
    """

    def __init__(self, marks: Marks, model: pm.Model) -> None:
        named = {role: model.named_vars.get(name) for role, name in marks.names.items()}
        likelihood = named.pop("likelihood")
        free = {role: named[role] for role in ("intercept", "theta", "delta") if named.get(role) in model.free_RVs}
        is_scored = likelihood in (*model.observed_RVs, *model.potentials)
        roots = list(free.values())
        if is_scored:
            roots.append(likelihood)
        marked = marks.find([part for root in roots for part in root.owner.inputs], model.basic_RVs)
        if (
            "theta" not in free
            or likelihood in model.free_RVs
            or any(model.rvs_to_transforms[variable] for variable in free.values())
            or (is_scored and any(marked.get(role) is not variable for role, variable in free.items()))
        ):
            raise InputError(
                f"'{marks.names['theta']}' was fixed or transformed, or no longer enters its likelihood as it did. "
                f"{_ADVICE}"
            )
        _refuse_intruders(model, set(free.values()), likelihood)
        terms = {role: marked[role] for role in ROW_TERMS if role in marked}
        if set(free.values()).intersection(ancestors(terms.values())):
            raise InputError(
                f"The offset or sigma of '{marks.names['likelihood']}' has its own weights in it. {_ADVICE}"
            )

        known = {role: marked.get(role, named.get(role)) for role in ("X", *named) if role not in free}
        known = {role: value for role, value in known.items() if value is not None}
        if likelihood in model.observed_RVs:
            known["y"] = likelihood
        self._known = dict(zip(known, model.replace_rvs_by_values(list(known.values())) if known else (), strict=True))
        for role, value in self._known.items():
            if set(model.value_vars).intersection(ancestors([value])):
                raise InputError(f"The {role} of '{marks.names['likelihood']}' depends on a random variable. {_ADVICE}")

        self.values = [model.rvs_to_values[variable] for variable in free.values()]
        self.thetas = [model.rvs_to_values[free[role]].name for role in free if role != "delta"]
        self.delta = model.rvs_to_values[free["delta"]].name if "delta" in free else None
        self.n_fixed = 1 if "intercept" in free else 0
        self._marks, self._is_scored = marks, is_scored
        self.hides_total = marks.hides_total
        self._hyperparameters = Varying({role: marked[role] for role in HYPERPARAMETERS if role in marked}, model)
        self._terms = Varying(terms, model)
        self.read()

    def read(self) -> None:
        """Take the known values as they are now, since ``pm.set_data`` may have been called."""
        self._data = {role: value_of(value) for role, value in self._known.items()}
        self._graph: Any = self._data.pop("delta", None)
        self._prior: Prior | None = None
        self.estimate = self._marks.estimate if self.delta else None

    @property
    def is_moving(self) -> bool:
        """Whether the likelihood changes with the other variables."""
        return self._terms.evaluate is not None

    def regression(self, point: Point | None) -> Regression:
        """Without a point, the terms from the rest of the model are left out."""
        regression = self._marks.regression(**self._data, **({} if point is None else self._terms.at(point)))
        if self._is_scored:
            return regression
        return regression.rebuilt(weights=0 * regression.data.weights, row_bits=0 * regression.data.row_bits)

    def theta(self, point: Point) -> np.ndarray:
        *fields, weights = (point[name].ravel() for name in self.thetas)
        return np.concatenate([*fields, weights[self._marks.order]])

    def put(self, point: Point, theta: np.ndarray, delta: np.ndarray) -> None:
        """The inverse of `theta` and `indicators`."""
        *fields, name = self.thetas
        weights = np.empty(point[name].size, point[name].dtype)
        weights[self._marks.order] = theta[-len(weights) :]
        point[name] = weights.reshape(point[name].shape)
        for name in fields:
            point[name] = theta[: -len(weights)].astype(point[name].dtype)
        if self.delta:
            point[self.delta] = delta[self.n_fixed :].astype(point[self.delta].dtype)

    def indicators(self, point: Point) -> np.ndarray:
        return np.concatenate([np.ones(self.n_fixed), point[self.delta] if self.delta else self._graph])

    def prior(self, point: Point) -> Prior:
        if self._prior is not None and self._hyperparameters.evaluate is None:
            return self._prior
        given = self._hyperparameters.at(point)
        prior = self._marks.prior(**given, **{role: self._data[role] for role in self._data if role == "intercept"})
        if np.isnan(prior.log_odds).any() or not (prior.precision > 0).all():
            raise InputError(
                f"The prior of '{self._marks.names['delta']}' got an inclusion probability outside 0 to 1 or a slab "
                "variance that is not positive. Give them hyperpriors with that support."
            )
        if self.delta is None:
            prior = prior._replace(log_odds=np.where(self.indicators(point), np.inf, -np.inf), alpha=0.0, beta=0.0)
        self._prior = prior
        return prior
