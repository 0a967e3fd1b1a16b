"""What a network and a comparison both tell about their fit."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from pymc_dgm.errors import ConvergenceWarning, InputError
from pymc_dgm.results import description
from pymc_dgm.results.convergence import Convergence
from pymc_dgm.results.files import write_csv
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.prior_words import prior_name, typical_square
from pymc_dgm.results.scales import needs_standardizing, unit_name
from pymc_dgm.results.storage import save_posterior
from pymc_dgm.tables.overview import describe_columns

_QUICKLY_STANDARDIZED = 300  # nodes


class PairKind(NamedTuple):
    """What a result lists for a pair of nodes."""

    name: str  # as in "the evidence for an edge"
    link: str  # between the two nodes' names
    other_probabilities: tuple[float, float]  # a low and a high prior probability, for the report's check


class Result(ABC):
    """The methods with a leading underscore are all that differs between the kinds of result."""

    _pair_kind = PairKind("an edge", "–", (0.1, 0.5))

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    @abstractmethod
    def _judged(self) -> pd.DataFrame:
        """The directed edges whose precision the verdict is about."""

    @abstractmethod
    def _describe(self) -> description.Description: ...

    @abstractmethod
    def _listed(self, min_inclusion: float, scale: str) -> pd.DataFrame:
        """Its edges, arrows or differences."""

    @abstractmethod
    def _networks(self) -> Sequence[Any]:
        """The undirected networks that it holds: itself, its groups', or the contemporaneous one."""

    def _way_to_a_network(self, other_way: str) -> str:
        """What to give a function that takes only a network. ``other_way`` does the same for a comparison."""
        return "Give it the result of fit or load."

    def _as_one_network(self) -> "Result":
        """All its weights as the edges of one network, if they can be; otherwise itself."""
        return self

    @abstractmethod
    def _factors(self, scale: str) -> np.ndarray: ...

    def _with_units(self, min_inclusion: float, scale: str, standardizes: bool = True) -> pd.DataFrame:
        edges = self._listed(min_inclusion, scale)
        kinds = np.array([item.kind for item in self._posterior.table.columns])
        source, target = (self._names().get_indexer(edges[end]) for end in ("source", "target"))
        unit = cache(partial(unit_name, scale=scale))
        edges["unit"] = [unit(pair) for pair in zip(kinds[source].tolist(), kinds[target].tolist(), strict=True)]
        if standardizes and scale != "standardized" and needs_standardizing(self._posterior):
            ratios = self._factors("standardized") / self._factors(scale)
            for name, own in (("", edges.columns[2]), ("_lower", "lower"), ("_upper", "upper")):
                edges[f"standardized{name}"] = edges[own] * ratios[source] * ratios[target]
        # Files had the units straight after the older columns, and programs may count on their places.
        newer = edges.columns.intersection(["prior_inclusion", "rests_on_prior"], sort=False)
        return edges[[*edges.columns.drop(newer), *newer]]

    def _shown(self, min_inclusion: float = 0.5) -> pd.DataFrame:
        """For the summary, which must be quick."""
        return self._with_units(min_inclusion, "extremes", len(self._posterior.nodes) <= _QUICKLY_STANDARDIZED)

    @cached_property
    def _convergence(self) -> Convergence:
        return Convergence(self._posterior, self._judged())

    def _names(self, positions: Any = slice(None)) -> pd.Index:
        return pd.Index(self._posterior.table.names)[positions]

    @property
    def converged(self) -> bool:
        """Whether no node failed, and another seed would give nearly the same network.

        Every R-hat must be at most 1.05, every edge with inclusion of 0.05 or more must have an effective
        sample size of 100, and no inclusion probability may have a Monte Carlo error over 0.05.
        """
        return bool(self._convergence)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Each node's worst ``r_hat``, ``ess`` and ``inclusion_mcse``, sweeps per draw and mean acceptance rates."""
        nodes, convergence = self._posterior.nodes, self._convergence
        rows = [(d.r_hat, d.ess, d.thin, *d.statistics[..., :2].mean(axis=(0, 1))) for d in nodes.values()]
        columns = ["r_hat", "ess", "thin", "acceptance_rate", "jump_rate"]
        frame = pd.DataFrame(rows, self._names(list(nodes)).rename("node"), columns)
        frame.insert(2, "converged", convergence.is_converged.to_numpy())
        return frame.assign(inclusion_mcse=convergence.nodes.mcse.to_numpy())

    @property
    def slab_variance(self) -> float:
        """The prior variance of a single weight that is present; under the learned prior, its mean square."""
        return typical_square(self._posterior)

    @property
    def prior(self) -> str:
        """Which prior the edges had: "learned", "sparse", or "given" for any other `SpikeSlab` and the paper's."""
        return prior_name(self._posterior)

    @property
    def random_seed(self) -> int:
        """The seed that repeats this fit, whether or not one was given."""
        return self._posterior.settings.random_seed

    @property
    def failed(self) -> dict[Any, str]:
        """The nodes that could not be sampled, with the errors."""
        return {self._posterior.table.names[node]: error for node, error in self._posterior.failed.items()}

    @property
    def columns(self) -> pd.DataFrame:
        """How each column of the table was understood, as `check` shows it."""
        frame = describe_columns(self._posterior.table)
        notes = list(frame.note)
        for node, draws in self._posterior.nodes.items():
            notes[node] = " ".join([notes[node], *draws.notes]).strip()
        return frame.assign(note=notes)

    @property
    def scores(self) -> pd.DataFrame:
        """Where the levels of each binary or ordinal node lie, from 0 to 1.

        Column k is k steps above the scale's lowest level. It is NaN if nobody chose that level.
        """
        columns = self._posterior.table.responses
        nodes = [node for node, column in enumerate(columns) if column.kind in ("binary", "ordinal")]
        rows = [dict(zip(columns[node].ticks, columns[node].level_scores, strict=True)) for node in nodes]
        steps = pd.RangeIndex(max((columns[node].span + 1 for node in nodes), default=0), name="level")
        return pd.DataFrame(rows, self._names(nodes).rename("node"), steps, float)

    @property
    def labels(self) -> dict[Any, str]:
        """Each node's question text or variable label from the file, or else its name."""
        return {column.name: column.label or str(column.name) for column in self._posterior.table.responses}

    @property
    def notes(self) -> list[str]:
        """What was skipped, left out, imputed or found odd."""
        return [str(note) for note in description.all_notes(self._posterior)]

    def summary(self, min_inclusion: float = 0.5, *, scale: str = "extremes") -> pd.DataFrame:
        """A rounded table to paste into a paper: the edges, or a comparison's differences, with their verdicts.

        Parameters
        ----------
        min_inclusion, scale
            As in `Network.edges`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> dgm.fit(data, random_seed=0).summary().verdict.tolist()
        ['present', 'present']
        """
        return description.for_a_paper(self._with_units(min_inclusion, scale))

    def to_csv(self, path: str | os.PathLike[str], min_inclusion: float = 0.5, *, scale: str = "extremes") -> Path:
        """Write the edges, or a comparison's differences, with their ``unit``.

        Unless all nodes are binary, the ``standardized`` weight and its bounds follow. A name that a spreadsheet
        would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        path : path
            The file to write.
        min_inclusion, scale
            As in `Network.edges`.

        Returns
        -------
        pathlib.Path

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, random_seed=0)
        >>> net.to_csv("edges.csv").name
        'edges.csv'
        """
        return write_csv(self._with_units(min_inclusion, scale), path)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a netCDF file for `load`, atomically. It holds the coded rows as well as the draws.

        Parameters
        ----------
        path : path
            The file to write.

        Returns
        -------
        pathlib.Path

        Examples
        --------
        >>> import pymc_dgm as dgm
        >>> data = dgm.simulate([[-1, 2, 0], [2, -2, 2], [0, 2, -1]], 500, random_seed=0)  # x0 - x1 - x2
        >>> net = dgm.fit(data, random_seed=0)
        >>> net.save("network.nc").name
        'network.nc'
        """
        return save_posterior(self._posterior, path)

    def __repr__(self) -> str:
        return str(self._describe().as_text(self._convergence))

    def _repr_html_(self) -> str:
        return self._describe().as_html(self._convergence)


AnyResult = TypeVar("AnyResult", bound=Result)

# What the rest of the package may know of a result, beyond what users see.


def require_result(result: Any, function: str) -> None:
    if not isinstance(result, Result):
        raise InputError(f"{function} takes the result of a fit or a comparison, not a {type(result).__name__}.")


def draws_of(result: Result) -> Posterior:
    return result._posterior


def labels_of(result: Result, positions: Any = slice(None)) -> pd.Index:
    """The names of the nodes at these positions."""
    return result._names(positions)


def pair_kind(result: Result) -> PairKind:
    return result._pair_kind


def networks_of(result: Result) -> Sequence[Any]:
    return result._networks()


def refitted(result: AnyResult, posterior: Posterior) -> AnyResult:
    """A result of the same kind, with the draws of another fit of its table."""
    return type(result)(posterior)


def listed_pairs(result: Result, min_inclusion: float) -> pd.DataFrame:
    """Its edges, arrows or differences."""
    return result._listed(min_inclusion, "extremes")


def listed_with_units(result: Result, min_inclusion: float, scale: str) -> pd.DataFrame:
    return result._with_units(min_inclusion, scale)


def description_of(result: Result) -> description.Description:
    return result._describe()


def convergence_of(result: Result) -> Convergence:
    return result._convergence


def warn_unless_converged(result: AnyResult) -> AnyResult:
    """The warning points to the caller of the function that calls this."""
    if not result.converged:
        warnings.warn(result._convergence.verdict(), ConvergenceWarning, stacklevel=3)
    return result
