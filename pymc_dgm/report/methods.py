"""A fit's settings as a paragraph for a paper."""

from collections.abc import Iterator

import numpy as np

from pymc_dgm.dependence.lagged import Lagged
from pymc_dgm.errors import count, series
from pymc_dgm.model.network_prior import COVARIATE_VARIANCE, NetworkPrior, PairPriors
from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.convergence import Convergence
from pymc_dgm.results.description import style_strength
from pymc_dgm.results.group_prior import sampled_prior
from pymc_dgm.results.posterior import Posterior
from pymc_dgm.results.precision import AIMED_ESS, AIMED_MCSE
from pymc_dgm.results.prior_words import learned_probabilities, prior_name
from pymc_dgm.sampling.moves import TALL_ROWS
from pymc_dgm.sampling.starts import meaning_of_init
from pymc_dgm.tables.lags import lags_as_covariates
from pymc_dgm.tables.table import Table

_KINDS = {
    "binary": "binary",
    "ordinal": "ordinal",
    "categorical": "unordered",
    "potts": "Potts",
    "continuous": "continuous",
}
_SCALES = {
    "extremes": "Weights are log odds ratios between the lowest and highest levels of two variables",
    "step": "Weights are log odds ratios per average step of each variable's scale",
    "standardized": "Weights are standardized by both variables' standard deviations given all the others",
}
_STARTS = {
    "forward": "forward selection",
    "lasso": "a lasso estimate",
    "empty": "the empty graph",
    "full": "the complete graph",
}


def _is_temporal(table: Table) -> bool:
    return isinstance(table.dependence, Lagged)


def _model(posterior: Posterior) -> Iterator[str]:
    table = lags_as_covariates(posterior.table)
    kinds = [column.kind for column in table.columns]
    counts = series(f"{kinds.count(kind):,} {words}" for kind, words in _KINDS.items() if kind in kinds)
    if _is_temporal(table):
        rows = count(table.n_observations, "pair of successive observations", "pairs of successive observations")
        model = "a first-order temporal network and a contemporaneous"
    else:
        rows, model = count(table.n_observations, "observation"), "a pairwise"
        if empty := table.is_missing.all(axis=1).sum():
            rows += f" ({empty:,} of them without any answer)"
    yield (
        f"We estimated {model} Markov random field over {counts} variables from {rows}, using "
        "node-wise Bayesian pseudo-likelihood (Bhattacharyya and Atchadé, A Bayesian Analysis of Large Discrete "
        f"Graphical Models) as implemented in pymc-dgm {posterior.version}."
    )
    if covariates := table.covariates[table.dependence.n_lag_covariates :]:
        yield (
            f"Every variable was adjusted for {series((item.name for item in covariates), 30)}, with a normal "
            f"prior of variance {COVARIATE_VARIANCE:g} on each standardised effect."
        )
    if table.potts:
        field, coupling = (np.round(part, 3).tolist() for part in table.potts)
        yield f"The Potts field over the levels was {field}, and the coupling between levels {coupling}."
    if not posterior.is_whole:
        yield f"Only the regressions of {series(table.names[node] for node in posterior.nodes)} were fitted."


def _scales(posterior: Posterior) -> Iterator[str]:
    columns = posterior.table.responses
    ordinal = [column for column in columns if column.kind == "ordinal"]
    if given := [column for column in ordinal if column.spacing == "given"]:
        yield f"We fixed the scores of the levels of {series(column.name for column in given)} in advance."
    learned = [column for column in ordinal if column.spacing == "learned"]
    if uneven := sum(bool(column.scores) for column in learned):
        yield (
            f"The levels of {count(uneven, 'ordinal variable')} had monotone scores, estimated by empirical Bayes "
            "with shrinkage towards equal spacing. The scores were then held fixed, and the weights' intervals were "
            "widened for their uncertainty."
        )
    if equal := len(ordinal) - len(given) - uneven:
        why = ", as the data gave too little evidence against that" if learned else ""
        yield f"The levels of {count(equal, 'ordinal variable')} were equally spaced{why}."
    if posterior.table.response_style:
        strength = style_strength(posterior)
        mean = "" if np.isnan(strength) else f" (mean coefficient {strength:.2f})"
        yield (
            "To allow for response style, each level of a rating scale had a term in the log of one plus the number "
            f"of the respondent's other answers at that level or its mirror image{mean}."
        )
    if ranked := [column.name for column in columns if column.quantiles]:
        yield f"We replaced {series(ranked)} by the normal scores of the ranks, giving tied values their middle rank."


def _data(posterior: Posterior) -> Iterator[str]:
    table, missing = lags_as_covariates(posterior.table), posterior.settings.missing
    if constant := table.account.unvarying:
        yield f"We left out {series(constant)}, which did not vary."
    if ticked := [boxes.source for boxes in table.account.ticked]:
        yield f"A blank in {series(ticked)} was read as no."
    if binned := [f"{item.name} (at {series(f'{cut:g}' for cut in item.cuts)})" for item in table.columns if item.cuts]:
        yield f"We cut {series(binned)} into ordered bins."
    if codes := list(dict.fromkeys(code for column in table.columns for code in column.na_values)):
        named = f"code {codes[0]} was" if len(codes) == 1 else f"codes {series(codes)} were"
        yield f"The {named} read as missing."
    if table.weighting == "frequency":
        yield "Each row counted as often as its stated frequency."
    if table.weighting == "survey":
        size, is_clustered = table.n_effective, table.dependence.case_name == "clusters"
        unmodelled = "" if is_clustered else "; strata and clusters were not modelled"
        yield f"Survey weights were scaled to sum to Kish's effective sample size, {size:,.0f}{unmodelled}."
    if missing == "drop":
        yield "Only complete observations were used."
    elif share := table.is_missing.mean():
        pooled = f"in {count(posterior.strata, 'imputation')}"
        if posterior.strata > 1:
            pooled += ", which were pooled"
        ways = {
            "integrate": "summed out of each variable's conditional, by belief propagation under a pilot network",
            "impute": f"imputed from the network {pooled}",
            "marginal": "drawn once from their margins",
        }
        if table.dependence.is_within:
            ways["integrate"] = "replaced, as predictors only, by their linear prediction within each person"
        yield f"Missing cells ({f'{share:.1%}' if share >= 0.001 else 'under 0.1%'}) were {ways[missing]}."
    gappy = [
        place
        for place in np.flatnonzero(table.covariate_gaps.any(axis=0)).tolist()
        if place >= table.dependence.n_lag_covariates
    ]
    summed = gappy if table.dependence.is_within else table.summed_covariates
    for places, how in (
        (summed, "summed out, given the other variables"),
        (set(gappy) - set(summed), "set to the mean"),
    ):
        if places:
            yield f"Missing values of {series(table.covariates[place].name for place in sorted(places))} were {how}."


def _learned_edges(pairs: PairPriors, is_chosen: bool, table: Table) -> Iterator[str]:
    why = ", because a sparse selection left evidence of many weak edges" if is_chosen else ""
    yield f"Edges had a spike-and-slab prior that was learned from the data by empirical Bayes{why}."
    if pairs.mean.any():
        yield (
            "Two variables with similar weights to all others had a higher prior probability of an edge, and a slab "
            "whose mean had the sign of that similarity."
        )
    if len(probabilities := learned_probabilities(pairs)):
        loops = " (0.5 for an autoregression)" if _is_temporal(table) else ""
        yield (
            f"The prior inclusion probabilities were {probabilities.mean():.2g} on average and at most "
            f"{probabilities.max():.2g}{loops}. The Bayes factors do not include them."
        )


def _other_edges(prior: NetworkPrior, name: str, table: Table) -> Iterator[str]:
    if _is_temporal(table):
        inclusion = (
            f"a prior inclusion probability of {prior.probabilities(0, np.ones(1, int))[0]:.3g} (0.5 for an "
            "autoregression)"
        )
    elif isinstance(prior.inclusion, BetaBernoulli):
        inclusion = f"a Beta-Bernoulli({prior.inclusion.a:g}, {prior.inclusion.b:g}) prior on each variable's edges"
    elif isinstance(prior.inclusion, float):
        inclusion = f"a prior inclusion probability of {prior.inclusion:.3g}"
        inclusion += ", estimated from the data by EM," if prior.learns_inclusion else ""
    else:
        inclusion = "a prior inclusion probability specified for each edge"
    how = "in the same way" if name == "learned" else "from the data by forward selection"
    learned = f", learned {how} and widened for outlying edges" if prior.is_learned else ""
    kind = "sparse spike-and-slab" if name == "sparse" else "spike-and-slab"
    yield (
        f"Edges had a {kind} prior, with {inclusion} and a normal slab of variance {prior.slab_variance:.3g}{learned}."
    )
    if prior.is_too_wide:
        yield "The table had too many variables for a prior to be learned for each pair."


def _prior(posterior: Posterior) -> Iterator[str]:
    prior, table = sampled_prior(posterior), posterior.table
    if prior.pairs is None:
        yield from _other_edges(prior, prior_name(posterior), table)
    else:
        yield from _learned_edges(prior.pairs, prior.learns_pairs == "if warranted", table)
    if table.unordered.any():
        norm = ""
        if prior.block_variance and prior.pairs is None:
            norm = f", with a prior mean square of {prior.block_variance:.3g}"
        yield f"An edge of an unordered variable is a block of interactions whose weight is its Frobenius norm{norm}."
    if table.is_continuous.any():
        within = " in each group" if table.grouping and table.grouping.units else ""
        mixed, both = (value or prior.slab_variance for value in (prior.mixed_variance, prior.continuous_variance))
        slabs = f"; the slab's variance was {mixed:.3g} for an edge with one continuous end and {both:.3g} with two"
        yield (
            f"Continuous variables were standardised{within} and modelled as normal given the others"
            f"{slabs if prior.pairs is None else ''}."
        )
    yield (
        f"{'Fields' if table.potts else 'Thresholds'} were "
        f"{'selected like edges' if prior.select_fields else 'always included'}, with a normal prior of variance "
        f"{prior.field_variance or prior.slab_variance:,.5g}."
    )


_ON_LEARNING_DIFFERENCES = " for a typical pair, estimated from the other pairs with even prior odds that none differed"


def _groups(posterior: Posterior) -> Iterator[str]:
    prior, table = posterior.prior, posterior.table
    if grouping := table.grouping:
        sizes = (
            f"{label} ({count(part.n_observations, 'observation')})"
            for label, part in zip(grouping.labels, table.parts, strict=True)
        )
        yield f"We compared the groups of {grouping.name} in one model: {series(sizes, 12)}."
    elif posterior.compared:
        grouping, place = posterior.compared
        yield (
            f"These observations were the group {grouping.labels[place]} of {grouping.name}, which was fitted in one "
            f"model with {series(grouping.labels[:place] + grouping.labels[place + 1 :], 12)}."
        )
    else:
        return
    slab = "the slab" if prior.pairs is None else f"a sparse prior's slab ({prior.slab_variance:.3g})"
    yield (
        "Each group had its own thresholds, and each edge had a shared weight and a difference between the groups, "
        f"each with an indicator. The prior probability of a difference was {prior.difference_inclusion:.3g}"
        f"{_ON_LEARNING_DIFFERENCES if prior.learns_differences else ''}, and its prior variance was "
        f"{'that' if prior.difference_slab == 1 else f'{prior.difference_slab:g} times that'} of {slab}."
    )
    if grouping.shares:
        yield "The shared weight was the groups' mean, weighted by their sizes."
    if grouping.shares and prior.learns_differences and not table.dependence.is_corrected:
        yield "The evidence for a difference was discounted where its sandwich variance exceeded the model's."


def _sampling(convergence: Convergence) -> Iterator[str]:
    posterior = convergence.posterior
    settings, nodes = posterior.settings, posterior.nodes.values()
    update = "Metropolis-adjusted Langevin" if settings.sampler == "mala" else "Pólya-Gamma"
    flips = f"single-edge flips (spike variance {posterior.prior.spike_variance:.3g})"
    apart = f", {settings.thin} sweeps apart" if settings.thin > 1 else ""
    tuning = (
        f"{'at least ' if settings.least_tuning < settings.tune else ''}{count(settings.least_tuning, 'tuning sweep')}"
    )
    start = _STARTS[meaning_of_init(settings.init, settings.jumps)]
    yield (
        f"For each variable we ran {count(settings.chains, 'chain')} of {update} updates with "
        f"{'surrogate-guided jumps between graphs' if settings.jumps else flips}, starting from {start}: "
        f"{tuning}, then {count(settings.draws, 'draw')}"
        f"{apart} (seed {settings.random_seed})."
    )
    if settings.is_auto:
        yield (
            f"Sampling aimed at bulk and tail effective sample sizes of {AIMED_ESS}, and at a Monte Carlo error of "
            f"{AIMED_MCSE} in every inclusion probability."
        )
    if settings.jumps and settings.sampler == "mala" and len(posterior.table.codes) >= TALL_ROWS:
        yield "Where the rows made the surrogate nearly exact, jumps alone were used, with the same Metropolis test."
    if longer := [draws.thin for draws in nodes if draws.thin > settings.thin]:
        yield f"We ran {count(len(longer), 'slowly mixing variable')} for longer, up to {max(longer)} sweeps a draw."
    yield (
        f"The largest rank-normalised split R-hat was {max(d.r_hat for d in nodes):.3f} and the smallest bulk "
        f"effective sample size {min(d.ess for d in nodes):,.0f}; the Monte Carlo standard error of an "
        f"inclusion probability was at most {convergence.largest_mcse:.3f}."
    )
    if short := [posterior.table.names[node] for node in convergence.nodes.index[~convergence.is_converged]]:
        yield f"Sampling did not converge for {series(short)}."
    if posterior.failed:
        yield f"Sampling failed for {series(posterior.table.names[node] for node in posterior.failed)}."


def weight_meaning(table: Table, scale: str) -> str:
    if scale == "standardized":
        partial = ", which for two continuous ones is the partial correlation" if table.is_continuous.any() else ""
        return f"{_SCALES[scale]}{partial}."
    if table.potts:
        return f"Weights are the coefficients of the coupling{', per step of each scale' if scale == 'step' else ''}."
    if table.is_continuous.all() and not _is_temporal(table):
        return "Weights are the negated entries of the standardised variables' precision matrix."
    real = "; a continuous variable counts per standard deviation" if table.is_continuous.any() else ""
    return f"{_SCALES[scale]}, with all others held fixed{real}."


def _weights(table: Table, scale: str) -> Iterator[str]:
    yield weight_meaning(table, scale)
    lead = "A contemporaneous" if _is_temporal(table) else "An"
    yield (
        f"{lead} edge's weight and inclusion probability are the means of "
        "its two directions, its Bayes factor is their geometric mean, and its interval spans their two 95% credible "
        "intervals."
    )


def methods_paragraph(convergence: Convergence, scale: str) -> str:
    posterior = convergence.posterior
    prior = _prior(posterior)
    parts = (
        _model(posterior),
        posterior.table.dependence.methods(posterior.table.segments),
        _scales(posterior),
        _data(posterior),
        prior,
        _groups(posterior),
    )
    return " ".join(
        text for part in (*parts, _sampling(convergence), _weights(posterior.table, scale)) for text in part
    )
