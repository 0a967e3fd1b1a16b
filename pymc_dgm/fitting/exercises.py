"""Which kernels a fit needs, as calls that compile them."""

import numpy as np
from scipy.sparse import csr_array

from pymc_dgm.kernels.layout import STATISTICS
from pymc_dgm.model.integration import IntegratedDesign, pilot_networks
from pymc_dgm.model.joint import as_sparse, symmetrise
from pymc_dgm.model.network_prior import NetworkPrior, resolve_prior
from pymc_dgm.regression.tally import WIDE_COLUMNS, Tally
from pymc_dgm.results.draws import collect
from pymc_dgm.results.edges import directed_edges
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.sampling.compiling import Exercise
from pymc_dgm.sampling.exercises import control_exercise, sampler_exercises, tiny_design
from pymc_dgm.settings import Settings
from pymc_dgm.tables.table import Table


def _summarise() -> None:
    table, theta = tiny_design(False).parameters.table, csr_array(np.arange(1.0, 9).reshape(4, 2))
    draws = collect(0, theta, np.zeros((1, 4, len(STATISTICS))), np.arange(3), 2, 1, 1)
    directed_edges(Posterior(table, resolve_prior(None, table), Settings(draws=4, chains=1), {0: draws}, ""))


def _impute(is_continuous: bool) -> None:
    design = tiny_design(is_continuous)
    joint, table = symmetrise(design.parameters, [as_sparse(np.zeros(0))] * 2), design.parameters.table
    joint.resample(table.codes, None, table.covariate_values, 1, np.random.default_rng(0))


def _tally() -> None:
    Tally(np.ones((1, 1), np.float32), {0: np.ones(1)}).sums(np.ones((1, 1)), np.ones(1))


def _sum_out() -> None:
    parameters = tiny_design(False).parameters
    IntegratedDesign(parameters, parameters, pilot_networks(parameters, [as_sparse(np.zeros(0))] * 2))


def fit_exercises(table: Table, prior: NetworkPrior, settings: Settings) -> list[Exercise]:
    """The rounds that impute use jumps, whatever the settings say."""
    is_real = bool(table.is_continuous.any() or table.summed_covariates)
    imputes = settings.missing == "impute" and bool(table.is_missing.any())
    learns_scores = any(column.spacing == "learned" for column in table.columns)
    needed: list[Exercise] = [*sampler_exercises(settings.jumps, is_real, len(table.codes)), (_summarise,)]
    if len(table.columns) >= WIDE_COLUMNS:
        needed.append((_tally,))
    if settings.jumps and not table.grouping:
        needed.append((control_exercise,))
    if imputes:
        needed += sampler_exercises(True, is_real)
    if table.has_gaps and (settings.missing == "integrate" or learns_scores or prior.may_learn_inclusion):
        needed.append((_sum_out,))
    if imputes:
        needed.append((_impute, is_real))
    return needed
