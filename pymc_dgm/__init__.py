"""Bayesian networks of direct dependence from discrete data, in PyMC."""

from importlib.metadata import version as _version

from pymc_dgm import caches as _caches  # noqa: F401 (before ArviZ and PyTensor)
from pymc_dgm.analysis.centrality import centrality
from pymc_dgm.analysis.checks import PredictiveCheck, predictive_check
from pymc_dgm.analysis.difference import difference
from pymc_dgm.analysis.graphs import to_networkx, write_graphml
from pymc_dgm.analysis.groups import GroupClusters, cluster_groups, group_matrix
from pymc_dgm.analysis.prediction import predict, predictability, pseudo_log_likelihood
from pymc_dgm.analysis.recovery import draw_f1, edge_f1, relative_error
from pymc_dgm.analysis.selection import classify_edges, select_edges
from pymc_dgm.errors import CheckpointError, ConvergenceWarning, DataWarning, InputError
from pymc_dgm.families import Categorical, Ising, Ordinal, Potts
from pymc_dgm.fitting.entry_points import check, fit, node_model
from pymc_dgm.model.standalone import spike_slab_regression
from pymc_dgm.plots.agreement import plot_concordance, plot_convergence
from pymc_dgm.plots.dendrogram import plot_dendrogram
from pymc_dgm.plots.estimates import plot_centrality, plot_intervals
from pymc_dgm.plots.graph import plot_network
from pymc_dgm.plots.matrices import plot_heatmap
from pymc_dgm.priors import BetaBernoulli, SpikeSlab
from pymc_dgm.results.network import Network, load
from pymc_dgm.sampling.steps import SparseMALA, SparsePG
from pymc_dgm.simulation import simulate
from pymc_dgm.tables.reading import read_table

__version__ = _version("pymc-dgm")

__all__ = [
    "BetaBernoulli",
    "Categorical",
    "CheckpointError",
    "ConvergenceWarning",
    "DataWarning",
    "GroupClusters",
    "InputError",
    "Ising",
    "Network",
    "Ordinal",
    "Potts",
    "PredictiveCheck",
    "SparseMALA",
    "SparsePG",
    "SpikeSlab",
    "centrality",
    "check",
    "classify_edges",
    "cluster_groups",
    "difference",
    "draw_f1",
    "edge_f1",
    "fit",
    "group_matrix",
    "load",
    "node_model",
    "plot_centrality",
    "plot_concordance",
    "plot_convergence",
    "plot_dendrogram",
    "plot_heatmap",
    "plot_intervals",
    "plot_network",
    "predict",
    "predictability",
    "predictive_check",
    "pseudo_log_likelihood",
    "read_table",
    "relative_error",
    "select_edges",
    "simulate",
    "spike_slab_regression",
    "to_networkx",
    "write_graphml",
]
