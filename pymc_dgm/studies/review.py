"""The report's two checks: whether the model fits, and which verdicts depend on the prior."""

import warnings
from collections.abc import Callable

import pandas as pd

from pymc_dgm.analysis.checks import predictive_check
from pymc_dgm.errors import InputError, count, series
from pymc_dgm.fitting.executors import choose_executor
from pymc_dgm.fitting.stages import Stages
from pymc_dgm.option_values import AUTO_DRAWS
from pymc_dgm.report.findings import Review, Verdict
from pymc_dgm.results.result import Result, draws_of, networks_of, pair_kind

QUICK_CELLS, _QUICK_NODES = 20_000, 30  # up to here, each check takes a few seconds
_INSIDE, _NOTABLE_GAP = 0.85, 0.05  # a share of the correlations; a gap that would matter to a reader
_HOW = "To run it, make the report with --checks on the command line, or with checks=True in Python."


def _fit(result: Result) -> Verdict:
    nets = networks_of(result)
    draws_of(result).require_plain_rows()
    with warnings.catch_warnings(record=True, action="always") as caught:
        pairs = pd.concat(
            [predictive_check(net, random_seed=result.random_seed).associations for net in nets], ignore_index=True
        )
    gaps = (pairs.observed - pairs["mean"]).abs()
    worst = pairs.loc[gaps.idxmax()]
    is_good = bool((pairs.inside | (gaps < _NOTABLE_GAP)).mean() >= _INSIDE and not caught)
    found = (
        f"{pairs.inside.sum():,} of the {count(len(pairs), 'correlation')} lay inside their 95% predictive intervals. "
        f"The largest gap was {gaps.max():.2f}, for {worst.source} with {worst.target}."
    )
    text = f"We simulated tables from the network and compared them with yours: {found}"
    if caught:
        text += f" {caught[0].message}"
    if not is_good:
        is_sparse_by_choice = result.prior == "sparse" and draws_of(result).prior.learns_pairs == "never"
        text += f" Response style{', the learned prior' if is_sparse_by_choice else ''} or a covariate may help."
    lead = "The model fits the correlations." if is_good else "The model does not fit the correlations well."
    return Verdict(is_good, lead, text, f"In a posterior predictive check, {found}")


def _prior(result: Result) -> Verdict:
    from pymc_dgm.studies.sensitivity import USUAL_FACTORS, vary_prior  # PyMC is slow to import.

    settings, stages = draws_of(result).settings, Stages(choose_executor(None, None), progressbar=False)
    if settings.jumps and draws_of(result).size > AUTO_DRAWS:
        settings = settings.at_absolute_precision()
    thing, link, shares = pair_kind(result)
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = vary_prior(result, USUAL_FACTORS, shares, 10, settings, stages)
    by_pair = table.groupby(["source", "target"], sort=False).evidence
    moved, claims = by_pair.nunique() > 1, by_pair.agg(lambda own: (own == "present").any()).astype(bool)
    doubtful = [f"{source} {link} {target}" for source, target in moved.index[moved & claims]]
    found = (
        f"the expected size of {thing} was halved and doubled, and its prior probability was set to {shares[0]} and to "
        f"{shares[1]}, the verdict changed for {moved.sum():,} of the {count(len(moved), 'pair')}."
    )
    text = f"When {found}"
    if doubtful:
        text += f" The evidence for {thing} is strong under only some of these priors for {series(doubtful, 20)}."
    if n_others := moved.sum() - len(doubtful):
        text += f" For {count(n_others, 'pair')}, only the evidence against {thing} changed."
    if caught:
        text += " Some of these further fits did not converge."
    lead = "Some findings depend on the prior." if doubtful else "No finding depends on the prior."
    return Verdict(not doubtful, lead, text, f"When {found}")


def review(result: Result, checks: bool | None) -> Review:
    """By default the checks are run only if they are quick."""
    table = draws_of(result).table
    is_run = table.codes.size <= QUICK_CELLS and len(table.columns) <= _QUICK_NODES if checks is None else checks
    why = "It would be slow for a table of this size. " if checks is None else ""

    def attempt(check: Callable[[Result], Verdict], name: str) -> Verdict:
        try:
            return check(result) if is_run else Verdict(None, f"The check of {name} was not run.", why + _HOW)
        except InputError as error:
            return Verdict(None, f"The check of {name} cannot be run.", str(error))

    return Review(attempt(_fit, "whether the model fits"), attempt(_prior, "which verdicts depend on the prior"))
