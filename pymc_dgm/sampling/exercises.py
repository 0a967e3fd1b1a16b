"""Calls on a tiny table that make the sampler's kernels compile, each for the types that a real table gives it."""

import numpy as np

from pymc_dgm.kernels.layout import STATISTICS, Prior, Surrogate
from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.cubic import expand_to_cubic
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.selection import forward_selection
from pymc_dgm.sampling import moves
from pymc_dgm.sampling.compiling import Exercise
from pymc_dgm.sampling.controls import sum_by_batches
from pymc_dgm.sampling.jumps import Jumps
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.starts import chain_at
from pymc_dgm.sampling.traces import Trace
from pymc_dgm.tables.table import Table, stack_codes
from pymc_dgm.tables.variables import Column


def tiny_design(is_continuous: bool) -> Design:
    """Of two nodes. The first is binary or continuous."""
    first = Column("a", "continuous", [], [], 1) if is_continuous else Column("a", "binary", [0, 1], [0, 1], 1)
    columns, cells = [first, Column("b", "binary", [0, 1], [0, 1], 1)], np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    table = Table(columns, stack_codes(columns, list(cells), 4), [], np.empty((4, 0), np.float32))
    return Design(Parameters(table), table.codes)


def _node(is_continuous: bool) -> tuple[Regression, Prior]:
    design = tiny_design(is_continuous)
    return design.regression(0), resolve_prior(None, design.parameters.table).for_node(design.parameters, 0)


def _planned(is_tall: bool = False) -> Sampler:
    """Its surrogate is made by hand, so that it waits for no other kernel."""
    (regression, prior), zeros, both = _node(False), np.zeros(2), np.arange(2)
    sampler = Sampler(regression, prior, jumps=True, polya_gamma=False, estimate=zeros)
    surrogate = Surrogate(zeros, both, both, np.eye(2), np.zeros((2, 0)), np.ones((1, 2)), 1.0)
    cubic = expand_to_cubic(regression.data, both, zeros) if is_tall else None
    sampler.chains = [chain_at(prior, zeros, zeros)]
    sampler.plan = Jumps(regression, prior, surrogate, moves.only_jumps(2), np.empty((0, 2), int), cubic)
    return sampler


def _jump(is_tall: bool) -> None:
    """By far the longest to compile."""
    _planned(is_tall).draw([np.random.default_rng(0)], 1)


def _flip() -> None:
    (regression, prior), zeros = _node(False), np.zeros(2)
    sampler = Sampler(regression, prior, jumps=False, polya_gamma=False, estimate=zeros)
    sampler.chains = [chain_at(prior, zeros, zeros)]
    sampler.draw([np.random.default_rng(0)], 1)


def control_exercise() -> None:
    trace = Trace(np.ones(1, np.int32), np.zeros(1, np.int32), np.zeros(1), np.zeros((1, len(STATISTICS))))
    sum_by_batches(_planned(), trace, np.zeros(1, int))


def _search(is_continuous: bool) -> None:
    forward_selection(*_node(is_continuous))


def sampler_exercises(jumps: bool, has_continuous: bool, n_rows: int = 0) -> list[Exercise]:
    """What only a rough or a wide node needs beyond these takes a second or two, and is compiled when it does."""
    needed: list[Exercise] = [(_jump, False) if jumps else (_flip,), (_search, has_continuous), (_search, False)]
    if jumps and n_rows >= moves.TALL_ROWS:
        needed.append((_jump, True))
    return needed
