"""The table of a temporal fit.

It has a row for each pair of successive rows. Its nodes are the later row's answers, followed by the earlier
row's, the lags. Only the former have regressions.
"""

from dataclasses import replace

import numpy as np

from pymc_dgm.dependence.independent import Independent
from pymc_dgm.dependence.lagged import Lagged
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import InputError, listing
from pymc_dgm.messages import worded
from pymc_dgm.tables.controls import Controls
from pymc_dgm.tables.overlap import find_thin_pairs, join_pairs
from pymc_dgm.tables.pairs import Pairs
from pymc_dgm.tables.table import Table
from pymc_dgm.tables.times import Time
from pymc_dgm.tables.variables import Covariate

LAG = " (lag)"


def with_lags(
    table: Table, pairs: Pairs, controls: Controls, days: list[Time], time: Time, is_conditional: bool
) -> Table:
    assert table.index is not None
    lags = [replace(item, name=f"{item.name}{LAG}", label="", notes=[]) for item in table.columns]
    if taken := [item.name for item in lags if item.name in table.names]:
        raise InputError(
            f"Column {listing(taken)} has the name that a lag gets. " + worded("Rename it, or use {exclude=}.")
        )
    later = table.take(pairs.later)
    assert isinstance(later.dependence, Within)
    dependence = Lagged(
        people=later.dependence.people if pairs.person.max() > 0 else None,
        has_levels=pairs.repeat_people,
        clusters=later.dependence.clusters,
        is_weighted=later.dependence.is_weighted,
        time=time.name,
        day=[day.name for day in days],
        is_conditional=is_conditional,
        n_nodes=len(lags),
        controls=controls.terms,
        adjusted_for=controls.names,
        periods=controls.periods,
        own_trend=controls.own_trend,
    )
    lagged = replace(
        later,
        columns=table.columns + lags,
        codes=np.asfortranarray(np.hstack([later.codes, table.codes[pairs.earlier]])),
        index=table.index[pairs.later],
        dependence=dependence,
    )
    lagged.unidentified = join_pairs(table.unidentified, find_thin_pairs(lagged).unidentified)
    return lagged


def without_lags(table: Table) -> Table:
    """The nodes that have regressions, alone. If that leaves out lags, the rows count as independent ones."""
    if not table.dependence.n_lags:
        return table
    p = table.n_responses
    pairs = table.unidentified[table.unidentified[:, 1] < p]
    return replace(
        table, columns=table.responses, codes=table.codes[:, :p], unidentified=pairs, dependence=Independent()
    )


def lags_as_covariates(table: Table) -> Table:
    """The table of the contemporaneous network. Each node's coefficients keep their places."""
    if not isinstance(table.dependence, Lagged) or table.dependence.lags_are_covariates:
        return table
    covariates, values = [], []
    for place in range(table.n_responses, len(table.columns)):
        lag = table.columns[place]
        covariates.append(Covariate(lag.name, []))
        if lag.kind == "continuous":
            values.append(table.codes[:, place])
        else:
            scores = np.r_[lag.level_scores, np.nan]  # A missing cell is level −1.
            values.append(scores[table.levels[:, place]])
    return replace(
        without_lags(table),
        covariates=covariates + table.covariates,
        covariate_cells=np.column_stack([*values, table.covariate_cells]).astype(np.float32),
        dependence=replace(table.dependence, lags_are_covariates=True),
    )
