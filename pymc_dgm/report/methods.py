"""A fit's settings as a paragraph for a paper."""

from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.priors import BetaBernoulli
from pymc_dgm.results.convergence import Convergence
from pymc_dgm.tables.table import Table

_KINDS = {
    "binary": "binary",
    "ordinal": "ordinal",
    "categorical": "unordered",
    "potts": "Potts",
    "continuous": "continuous",
}
_SCALES = {
    "step": "Weights are reported per step of each variable's scale.",
    "standardized": "Weights are reported per conditional standard deviation of both variables.",
}


def _data(table: Table) -> str:
    kinds = [column.kind for column in table.columns]
    counts = ", ".join(f"{kinds.count(kind)} {words}" for kind, words in _KINDS.items() if kind in kinds)
    adjusted = ", ".join(str(covariate.name) for covariate in table.covariates)
    return (
        f"We estimated a pairwise Markov random field over {len(kinds):,} variables ({counts}) from "
        f"{table.n_effective if table.weighting == 'frequency' else len(table.codes):,.0f} observations"
        + (f", adjusting every variable for {adjusted}" if adjusted else "")
    )


def _prior(prior: NetworkPrior) -> str:
    if isinstance(prior.inclusion, BetaBernoulli):
        inclusion = f"a Beta-Bernoulli({prior.inclusion.a:g}, {prior.inclusion.b:g}) prior on each variable's edges"
    elif isinstance(prior.inclusion, float):
        inclusion = f"a prior inclusion probability of {prior.inclusion:.3g}"
        inclusion += ", estimated from the data by Monte Carlo EM," * prior.learns_inclusion
    else:
        inclusion = "a prior inclusion probability specified for each edge"
    how = "in the same way" if prior.learns_inclusion else "from the data by forward selection"
    learned = f", learned {how} and widened for outlying edges" * prior.is_learned
    fields = "selected like edges" if prior.select_fields else "always included"
    return (
        f"Edges had a spike-and-slab prior, with {inclusion} and a normal slab of variance "
        f"{prior.slab_variance:.3g}{learned}. Fields were {fields}, with prior variance "
        f"{prior.field_variance or prior.slab_variance:.5g}."
    )


def methods_paragraph(convergence: Convergence, scale: str) -> str:
    posterior = convergence.posterior
    table, settings, nodes = posterior.table, posterior.settings, posterior.nodes.values()
    update = "Metropolis-adjusted Langevin" if settings.sampler == "mala" else "Pólya-Gamma"
    moves = "surrogate-guided jumps between graphs" if settings.jumps else "single-edge flips"
    sentences = [
        f"{_data(table)}, using node-wise Bayesian pseudo-likelihood (Bhattacharyya and Atchadé, "
        f"A Bayesian Analysis of Large Discrete Graphical Models) as implemented in pymc-dgm {posterior.version}.",
        _prior(posterior.prior),
    ]
    if table.unordered.any():
        norm = posterior.prior.block_variance
        sentences.append(
            "An edge of an unordered variable is a block of interactions whose weight is its Frobenius norm"
            + (f", with a prior mean square of {norm:.3g}." if norm else ".")
        )
    if table.is_continuous.any():
        mixed, both = (
            value or posterior.prior.slab_variance
            for value in (posterior.prior.mixed_variance, posterior.prior.continuous_variance)
        )
        sentences.append(
            "Continuous variables were standardised and modelled as normal given the others; the slab's variance was "
            f"{mixed:.3g} for an edge with one continuous end and {both:.3g} with two."
        )
    if binned := sum(bool(column.cuts) for column in table.columns):
        sentences.append(f"{binned:,} of the variables were cut into ordered bins.")
    if table.weighting == "survey":
        sentences.append(
            f"Survey weights were scaled to sum to Kish's effective sample size, {table.n_effective:,.0f}; strata and "
            "clusters were not modelled."
        )
    if settings.missing == "drop":
        sentences.append("Only complete observations were used.")
    elif share := table.is_missing.mean():
        pooled = f"imputed from the network, and {posterior.strata} imputations were pooled"
        how = pooled if settings.missing == "impute" else "drawn once from their margins"
        sentences.append(f"Missing cells ({share:.1%}) were {how}.")
    sentences.append(
        f"For each of {len(nodes):,} variables we ran {settings.chains} chain(s) of {update} updates with {moves}: "
        f"{settings.tune:,} tuning sweeps, then {settings.draws:,} draws {settings.thin} sweep(s) apart "
        f"(seed {settings.random_seed})."
    )
    if longer := [draws.thin for draws in nodes if draws.thin > settings.thin]:
        sentences.append(f"{len(longer)} that mixed slowly ran for longer, with up to {max(longer)} sweeps per draw.")
    sentences.append(
        f"The largest rank-normalised split R-hat was {max(d.r_hat for d in nodes):.3f} and the smallest bulk "
        f"effective sample size {min(d.ess for d in nodes):,.0f}; the Monte Carlo standard error of an "
        f"inclusion probability was at most {convergence.largest_mcse:.3f}. An edge's weight and inclusion "
        "probability are the means of its two directions, its Bayes factor is their geometric mean, and its "
        "interval spans their two 95% credible intervals."
    )
    return " ".join([*sentences, _SCALES.get(scale, "")]).strip()
