"""Calls on a tiny table that make the sampler's kernels compile, each for the types that a real table gives it."""

import numpy as np

from pymc_dgm.kernels.layout import Prior, Surrogate
from pymc_dgm.model.design import Design
from pymc_dgm.model.network_prior import resolve_prior
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.regression.cubic import expand_to_cubic
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.selection import forward_selection
from pymc_dgm.regression.surrogate import expand
from pymc_dgm.sampling import moves
from pymc_dgm.sampling.compiling import Exercise
from pymc_dgm.sampling.jumps import Jumps
from pymc_dgm.sampling.sampler import Sampler
from pymc_dgm.sampling.starts import chain_at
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


def _sweep(jumps: bool) -> None:
    """By far the longest to compile. Its surrogate is made by hand, so that it waits for no other kernel."""
    (regression, prior), zeros, both = _node(False), np.zeros(2), np.arange(2)
    sampler = Sampler(regression, prior, jumps=jumps, polya_gamma=False, estimate=zeros)
    sampler.chains = [chain_at(prior, zeros, zeros)]
    if jumps:
        surrogate = Surrogate(zeros, both, both, np.eye(2), np.zeros((2, 0)), np.ones((1, 2)), 1.0)
        offers = moves.choose_offers(regression, prior, surrogate, sampler.seen, [])
        sampler.plan = Jumps(regression, prior, surrogate, offers)
    sampler.draw([np.random.default_rng(0)], 1)


def _sweep_tall() -> None:
    (regression, prior), zeros, both = _node(False), np.zeros(2), np.arange(2)
    sampler = Sampler(regression, prior, jumps=True, polya_gamma=False, estimate=zeros)
    surrogate, cubic = expand(regression, prior, zeros, both >= 0), expand_to_cubic(regression.data, both, zeros)
    sampler.chains = [chain_at(prior, zeros, zeros)]
    sampler.plan = Jumps(regression, prior, surrogate, moves.only_jumps(2), cubic)
    sampler.draw([np.random.default_rng(0)], 1)


def _search(is_continuous: bool) -> None:
    forward_selection(*_node(is_continuous))


def sampler_exercises(jumps: bool, has_continuous: bool, n_rows: int = 0) -> list[Exercise]:
    """What only a rough or a wide node needs beyond these takes a second or two, and is compiled when it does."""
    needed: list[Exercise] = [(_sweep, jumps), (_search, has_continuous), (_search, False)]
    if jumps and n_rows >= moves.TALL_ROWS:
        needed.append((_sweep_tall,))
    return needed
