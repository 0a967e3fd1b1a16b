"""Whether another seed would give the same network, and what to do if not."""

import numpy as np
import pandas as pd

from pymc_dgm.errors import count, listing
from pymc_dgm.messages import Message, joined, worded
from pymc_dgm.results.draws import ESS_LIMIT, MATTERS, R_HAT_LIMIT
from pymc_dgm.results.posterior import Posterior

MCSE_LIMIT = 0.05  # what that effective sample size gives an inclusion probability of one half
_RUN_LONGER = Message(python="Raise draws, tune or thin", shell="Raise --draws, --tune or --thin")
_USE_JUMPS = Message(python="Use jumps=True", shell="Use jumps (leave out --no-jumps)") + ", which mixes far better"


class Convergence:
    """``directed`` is the table of `edges.directed_edges`."""

    def __init__(self, posterior: Posterior, directed: pd.DataFrame) -> None:
        self.posterior, nodes = posterior, list(posterior.nodes)
        self.subject = "The chains" if posterior.settings.chains > 1 else "The two halves of the chain"
        by_node = pd.DataFrame(
            {
                "r_hat": pd.Series([draws.r_hat for draws in posterior.nodes.values()], nodes),
                "ess": directed[directed.pair_inclusion >= MATTERS].groupby("node").ess.min(),
                "mcse": directed.groupby("node").mcse.max(),
            }
        )
        self.nodes = by_node.astype(float).fillna({"ess": np.inf, "mcse": 0.0})
        self.is_apart = ~(self.nodes.r_hat <= R_HAT_LIMIT)
        self.is_short = ~self.is_apart & (self.nodes.ess < ESS_LIMIT)
        self.is_vague = ~self.is_apart & ~self.is_short & (self.nodes.mcse > MCSE_LIMIT)
        self.is_converged = ~(self.is_apart | self.is_short | self.is_vague)
        self.largest_mcse = float(self.nodes.mcse.max())

    def __bool__(self) -> bool:
        return not self.posterior.failed and bool(self.is_converged.all())

    def _named(self, chosen: pd.Series, worst_first: pd.Series) -> str:
        nodes = worst_first[chosen].sort_values(ascending=False, kind="stable").index
        return f"{count(len(nodes), 'node')}: {listing((self.posterior.table.names[node] for node in nodes), 30)}"

    def _faults(self) -> list[str]:
        faults = []
        if self.is_apart.any():
            faults.append(f"{self.subject} disagree at {self._named(self.is_apart, self.nodes.r_hat)}.")
        if self.is_short.any():
            named = self._named(self.is_short, -self.nodes.ess)
            faults.append(f"An edge has an effective sample size under {ESS_LIMIT} at {named}.")
        if self.is_vague.any():
            named = self._named(self.is_vague, self.nodes.mcse)
            faults.append(f"An inclusion probability has a Monte Carlo error over {MCSE_LIMIT} at {named}.")
        return faults

    def _remedy(self) -> str:
        posterior, settings = self.posterior, self.posterior.settings
        remedies: list[str] = []
        if posterior.strata > 1 and self.is_vague.any():
            remedies.append(worded("Pool more than {} imputations, with {imputations=}.", posterior.strata))
        if not remedies or (self.is_apart | self.is_short).any():
            most = max(posterior.nodes[node].thin for node in self.nodes.index[~self.is_converged])
            remedies.append(f"They had up to {most} sweeps per draw.")
            remedy = _RUN_LONGER if settings.jumps else _USE_JUMPS
            remedies.append(remedy + ", and look for very rare levels or near-duplicate columns.")
        return joined(" ", remedies)

    def verdict(self) -> str:
        posterior = self.posterior
        figures = (
            f"largest R-hat {self.nodes.r_hat.max():.3f}, limit {R_HAT_LIMIT}; smallest effective sample size "
            f"{min(draws.ess for draws in posterior.nodes.values()):,.0f}"
        )
        if faults := self._faults():
            sentences = [f"Not converged ({figures}).", *faults, "Do not rely on their edges.", self._remedy()]
        else:
            nodes = "every fitted node" if posterior.failed else "every node"
            sentences = [f"{self.subject} agree at {nodes} ({figures})."]
        sentences.append(f"The largest Monte Carlo error of an inclusion probability is {self.largest_mcse:.3f}")
        if posterior.strata > 1:
            sentences[-1] += f", with {posterior.strata} imputations."
        elif posterior.table.is_missing.any() and posterior.settings.missing != "integrate":
            sentences[-1] += ", but the missing cells were filled only once, so another seed may differ by far more."
        else:
            sentences[-1] += "."
        if posterior.failed:
            sentences.append(
                f"Sampling failed at {listing((posterior.table.names[node] for node in posterior.failed), 30)} "
                f"({next(iter(posterior.failed.values()))}). The other nodes are kept."
            )
        return joined(" ", sentences)
