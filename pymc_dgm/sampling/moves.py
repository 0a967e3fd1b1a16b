"""Which moves a node gets, and why. Every figure that bears on that choice is here.

An easy node gets a jump in each sweep, and a local update of its weights.

A wide node has too many neighbours for every jump to weigh. Its jumps see only the plausible ones, the focus, and the
others get exact flips.

A rough node is one whose jumps do badly. Near separation the likelihood has flat tails, where a chain sticks if the
surrogate underrates it. So the surrogate is averaged over some draws and flattened, every edge gets exact flips, and
there are more local updates and rescalings.

Twins are near copies that selection took together. Each may be of no use without the other, so they are also switched
as a pair.

A tall node has so many rows that its surrogate is nearly exact. It gets jumps alone, and a bound decides most of them.

The figures were tuned for the least effective sample size per second. None can change the posterior.
"""

from typing import NamedTuple

import numpy as np

from pymc_dgm.kernels.exact_flips import schedule
from pymc_dgm.kernels.layout import STATISTICS, Data, Offers, Prior, Surrogate
from pymc_dgm.kernels.search import survey
from pymc_dgm.kernels.tableau import allocate_tableau
from pymc_dgm.kernels.tall import Cubic
from pymc_dgm.regression.cubic import expand_to_cubic, has_cubic
from pymc_dgm.regression.focus import whole_focus
from pymc_dgm.regression.likelihood import Regression
from pymc_dgm.regression.selection import UNUSED_RNG, switch_probabilities
from pymc_dgm.regression.surrogate import expand
from pymc_dgm.sampling.traces import Trace

# The plan is made again after 50, 200, 800, ... tuning sweeps. PyMC 5 does not tell a step how long tuning
# will last, so the schedule cannot depend on that.
FIRST_WINDOW, WINDOW_GROWTH = 50, 4
_GOOD_RATE = 0.85  # of jumps accepted, from which the first plan is kept for the second window
# A node is rough under the first rate. In the first window, or where exact flips are costly, it takes the second.
_ROUGH_RATE, _VERY_ROUGH_RATE = 0.7, 0.5
_COSTLY_FLIPS = 5e4  # rows × active coefficients

# The surrogate
_POINTS, _FLATTENING = 32, 0.15  # of a rough node's
_WHOLE_BLOCKS, _WHOLE_ROUGH_BLOCKS, _WHOLE_COEFFICIENTS = 200, 600, 1000  # Up to these sizes, all its rows are exact.
_SUPPORTED = 0.01  # Beyond them, only the rows of blocks with this inclusion are.

# The focus
_FEW_BLOCKS = 100  # With no more blocks than this, the focus has them all.
_SURVEYED = 24  # the most supported blocks whose partners are looked for
_CHAIN_WEIGHT = 0.05  # how common the graph that a chain happens to be at is taken to be

# Exact flips
_FEW_ROWS = 1000  # With no more rows than this, a birth is cheap to screen, so many can be offered.
_BIRTHS = 30  # a sweep's offers, beyond which the boost falls to its least
_LEAST_BOOST, _LEAST_BIRTH, _MOST_BIRTH = 1.5, 0.015, 0.99
_DEATH_BOOST, _LEAST_DEATH = 5, 0.1

# A local update costs two gradients, so with more rows × coefficients than this it follows only some jumps.
_CHEAP_LIKELIHOOD, _LOCAL_SHARE = 2e4, 0.4

# A tall node. The slack of its bound grows with the cube of its active coefficients, and falls with its rows.
TALL_ROWS, _ROWS_A_CUBE = 20_000, 6
_EXPANDED, _MOST_EXPANDED = 0.004, 64  # the probability from which a block is in the cubic; and their coefficients


class _Mix(NamedTuple):
    """How much of each move a sweep has."""

    plausible: float  # the probability from which a block is in the focus
    boost: float  # a birth is offered up to this many times as often as its block is on
    blind: float  # further offers, spread evenly over the blocks
    local_updates: int
    rescalings: int


_SMOOTH, _ROUGH, _ROUGH_AND_TALL = _Mix(1e-3, 1.5, 0.05, 0, 0), _Mix(0.03, 15, 25, 3, 3), _Mix(0.03, 3, 0.5, 3, 1)


class Experience(NamedTuple):
    """What a node's chains have shown so far."""

    reference: np.ndarray  # the mean of θ·δ
    points: np.ndarray  # at which the likelihood is expanded
    inclusion: np.ndarray
    is_rough: bool


def first_experience(regression: Regression, estimate: np.ndarray) -> Experience:
    return Experience(estimate, estimate, (regression.squares(estimate) > 0).astype(float), False)


def experience_of(regression: Regression, trace: Trace, is_rough: bool) -> Experience:
    size, length = regression.size, len(trace.counts)
    points = mean = np.bincount(trace.coefficients, trace.values, size) / length
    inclusion = np.bincount(trace.coefficients, minlength=size)[regression.data.start[:-1]] / length
    if is_rough:
        points = trace.take(np.linspace(0, length - 1, _POINTS).astype(int)).matrix(size).toarray()
    return Experience(mean, points, inclusion, is_rough)


def judge_window(regression: Regression, trace: Trace, is_first: bool, is_tall: bool) -> tuple[bool, bool]:
    """Whether a window of tuning calls for a new plan, and whether it shows the node to be rough."""
    rate = trace.statistics[:, STATISTICS.index("jump_rate")].mean()
    is_costly = len(regression.data.weights) * trace.counts.mean() > _COSTLY_FLIPS
    rough_rate = _VERY_ROUGH_RATE if is_first or is_costly else _ROUGH_RATE
    return not (is_first or is_tall) or bool(rate < _GOOD_RATE), bool(rate < rough_rate)


def choose_core(regression: Regression, seen: Experience) -> np.ndarray:
    """The blocks that get exact rows in the surrogate."""
    most_blocks = _WHOLE_ROUGH_BLOCKS if seen.is_rough else _WHOLE_BLOCKS
    is_small = len(seen.inclusion) <= most_blocks and regression.size <= _WHOLE_COEFFICIENTS
    return (seen.inclusion >= _SUPPORTED) | is_small


def choose_surrogate(regression: Regression, prior: Prior, seen: Experience, core: np.ndarray) -> Surrogate:
    # With many coefficients, even a slightly wider proposal would miss the posterior.
    flattening = min(_FLATTENING, 0.5 / np.sqrt(1 + regression.sizes @ seen.inclusion))
    return expand(regression, prior, seen.points, core, 1 - flattening if seen.is_rough else 1.0)


def _plausibility(
    regression: Regression, prior: Prior, surrogate: Surrogate, inclusion: np.ndarray, graphs: list[np.ndarray]
) -> np.ndarray:
    """A generous guess at each block's inclusion probability, from its share of some draws and the chains' graphs.

    It also finds a block that could replace an active one, or that matters only beside a doubtful one.
    """
    usual = ((inclusion > 0.5) | (prior.log_odds == np.inf)).astype(np.int8)
    doubtful = np.flatnonzero((inclusion >= _SUPPORTED) & (usual == 0))
    doubtful = doubtful[np.argsort(-inclusion[doubtful], kind="stable")[:_SURVEYED]]
    starts = np.array([usual] * (1 + len(doubtful)) + graphs)
    starts[1 + np.arange(len(doubtful)), doubtful] = 1
    weights = np.concatenate([[1.0], inclusion[doubtful], np.full(len(graphs), _CHAIN_WEIGHT)])
    focus = whole_focus(regression, prior, surrogate)
    nearby = survey(focus, allocate_tableau(focus), starts, weights, UNUSED_RNG)
    return np.maximum(np.where(inclusion >= _SUPPORTED, inclusion, 0), nearby)


def choose_offers(
    regression: Regression,
    prior: Prior,
    surrogate: Surrogate,
    seen: Experience,
    graphs: list[np.ndarray],
    twins: np.ndarray,
) -> Offers:
    """``graphs`` are those that the chains are at. The ``twins`` stay in the focus."""
    inclusion, n = seen.inclusion, len(regression.data.weights)
    is_lone = (regression.sizes == 1) & np.isfinite(prior.log_odds) & ~regression.is_field
    n_blocks, is_rough = len(inclusion), seen.is_rough and bool(is_lone.any())
    mix = _SMOOTH
    if is_rough:
        mix = _ROUGH if n <= _FEW_ROWS else _ROUGH_AND_TALL
    is_outside, birth, death = np.zeros(n_blocks, bool), np.zeros(n_blocks), np.zeros(n_blocks)
    if is_rough or is_lone.sum() > _FEW_BLOCKS:
        guess = _plausibility(regression, prior, surrogate, inclusion, graphs if is_rough else [])
        is_outside = is_lone & (guess < mix.plausible)
        is_outside[twins] = False
        if not is_rough:  # The first, untested jumps must be able to take away what a chain starts with.
            is_outside &= ~np.any(graphs, axis=0)
        if len(surrogate.core) < regression.size:
            is_outside &= surrogate.slot[regression.data.start[:-1]] < 0
        if n_blocks <= _FEW_BLOCKS or 2 * is_outside.sum() <= n_blocks:  # A focus would save too little.
            is_outside[:] = False
        offered = is_lone if is_rough else is_outside
        boost = max(_LEAST_BOOST, min(mix.boost, _BIRTHS / (guess @ offered + 1)))
        birth[offered] = np.minimum(boost * guess[offered] + min(mix.blind / n_blocks, _LEAST_BIRTH), _MOST_BIRTH)
        death[offered] = np.minimum(_DEATH_BOOST * (1 - inclusion[offered]) + _LEAST_DEATH, 1.0)
    if is_rough:
        share = 0.0  # Its mix has local updates in every sweep instead.
    else:
        share = 1.0 if n * (regression.sizes @ inclusion) < _CHEAP_LIKELIHOOD else _LOCAL_SHARE
    return Offers(birth, death, *schedule(birth), is_outside, share, mix.local_updates, mix.rescalings)


def is_tall(regression: Regression, seen: Experience) -> bool:
    n, n_active = len(regression.data.weights), regression.sizes @ seen.inclusion
    has_rows = n >= max(TALL_ROWS, _ROWS_A_CUBE * n_active**3)
    return bool(has_rows and n_active < _MOST_EXPANDED and not seen.is_rough and has_cubic(regression.data))


def choose_cubic(regression: Regression, prior: Prior, surrogate: Surrogate, seen: Experience) -> Cubic:
    """In the likeliest blocks. A graph with any other block is judged on the rows."""
    usual = (seen.inclusion > 0.5) | (prior.log_odds == np.inf)
    guess = np.maximum(seen.inclusion, switch_probabilities(regression, prior, surrogate, usual))
    guess[usual] = 1
    order = np.argsort(-guess, kind="stable")
    is_chosen = guess >= _EXPANDED
    is_chosen[order[np.cumsum(regression.sizes[order]) > _MOST_EXPANDED]] = False
    return expand_to_cubic(regression.data, regression.coefficients(is_chosen), seen.reference)


def only_jumps(n_blocks: int) -> Offers:
    never = np.zeros(n_blocks)
    return Offers(never, never, *schedule(never), np.zeros(n_blocks, bool), 0.0, 0, 0)


def rows_for(offers: Offers, data: Data) -> Data:
    """Merging rows into patterns would leave the many exact flips of a rough node without each row's score."""
    wants_rows = offers.local_updates and len(data.weights) <= _FEW_ROWS
    return data._replace(row_bits=data.row_bits[:0]) if wants_rows else data
