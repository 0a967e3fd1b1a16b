"""A whole network as one distribution, for simulation and imputation."""

from collections.abc import Mapping, Sequence

import numpy as np

from pymc_dgm.kernels import gibbs
from pymc_dgm.model.parameters import Parameters
from pymc_dgm.tables.table import Table, gaps

SparseTheta = tuple[np.ndarray, np.ndarray]  # a node's active coefficients and their values
_CALL_BUDGET = 2e7  # cell updates and edge visits in one kernel call, which keeps Ctrl-C prompt


def as_dense(theta: SparseTheta, size: int) -> np.ndarray:
    dense = np.zeros(size)
    dense[theta[0]] = theta[1]
    return dense


def as_sparse(theta: np.ndarray) -> SparseTheta:
    return np.flatnonzero(theta), theta[theta != 0]


def fill_from_margins(table: Table, codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Fill the missing cells of ``codes`` with draws from each column's observed margin."""
    filled, is_missing = np.array(codes, order="C"), gaps(codes)
    for node in np.flatnonzero(is_missing.any(axis=0)).tolist():
        rows, (cells, weights) = np.flatnonzero(is_missing[:, node]), table.observed(node)
        values, places = np.unique(cells, return_inverse=True)
        filled[rows, node] = rng.choice(values, len(rows), p=np.bincount(places, weights) / weights.sum())
    return filled


class JointModel:
    """Fields and symmetric interactions. ``edges[i, j]`` has a row for each level of node i."""

    def __init__(
        self,
        n_levels: np.ndarray,
        fields: np.ndarray,
        edges: Mapping[tuple[int, int], np.ndarray],
        effects: np.ndarray | None = None,
        is_real: np.ndarray | None = None,
        style: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        """``style`` is `Style.classes` and each node's γ."""
        p, m = fields.shape
        self.classes = style[0] if style else np.full((p, m), -1)
        self.style = style[1] if style else np.zeros(p)
        self.is_real = np.zeros(p, bool) if is_real is None else is_real
        self.n_levels, self.fields = np.array(n_levels, np.int64), np.array(fields, float, order="C")
        self.effects = np.zeros((p, 0, m)) if effects is None else effects
        directed = {
            **{(i, j): table.T for (i, j), table in edges.items()},
            **{(j, i): t for (i, j), t in edges.items()},
        }
        keys = np.array(sorted(directed), np.int64).reshape(-1, 2)
        self.start, self.neighbors = np.searchsorted(keys[:, 0], np.arange(p + 1)), keys[:, 1].copy()
        self.tables = np.zeros((len(keys), m, m))
        for place, (i, j) in enumerate(keys.tolist()):
            self.tables[place, : n_levels[j], : n_levels[i]] = directed[i, j]

    def row_effects(self, n_classes: int) -> np.ndarray:
        """``effects``, followed by those of the `Style.terms`."""
        by_class = self.classes[:, None] == np.arange(n_classes)[:, None]
        return np.concatenate([self.effects, self.style[:, None, None] * by_class], axis=1)

    def least_precision(self) -> float:
        """The smallest eigenvalue of the continuous nodes' precision. A distribution needs it positive."""
        real, owner = np.flatnonzero(self.is_real), np.repeat(np.arange(len(self.fields)), np.diff(self.start))
        precision, both = np.diag(self.fields[real, 1]), self.is_real[owner] & self.is_real[self.neighbors]
        precision[np.searchsorted(real, owner[both]), np.searchsorted(real, self.neighbors[both])] = -self.tables[
            both, 0, 0
        ]
        return float(np.linalg.eigvalsh(precision).min(initial=np.inf))

    def resample(
        self, codes: np.ndarray, free: np.ndarray | None, covariates: np.ndarray, sweeps: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Return ``codes`` with the ``free`` cells (all of them if None) redrawn by Gibbs sweeps."""
        codes = np.array(codes, np.float32 if self.is_real.any() else np.int8, order="C")
        free = np.ones(codes.shape, bool) if free is None else np.array(free, order="C")
        covariates = np.array(covariates, np.float32, order="C")
        model = self.effects, self.start, self.neighbors, self.tables, self.classes, self.style
        batch = max(1, int(_CALL_BUDGET / (sweeps * (len(self.fields) + len(self.neighbors)))))
        for low in range(0, len(codes), batch):
            rows = slice(low, low + batch)
            gibbs.resample(
                codes[rows], free[rows], self.n_levels, self.is_real, self.fields, covariates[rows], *model, sweeps, rng
            )
        return codes


def node_terms(
    parameters: Parameters, node: int, theta: np.ndarray
) -> tuple[np.ndarray, dict[int, np.ndarray], np.ndarray]:
    """What θ·δ adds to a node's logits: its field, each active edge's table, and the effects of the row's terms.

    Those are the covariates and then the `Style.terms`. ``theta`` may have leading axes of draws.
    """
    starts, p, family = parameters.starts(node), parameters.n_nodes, parameters.families[node]
    parts = {block: theta[..., starts[block] : starts[block + 1]] for block in (node, *range(p, len(starts) - 1))}
    own = parts.pop(node)
    field = own[..., : parameters.n_thresholds(node)] @ family.field_basis.T + family.offsets
    active = np.flatnonzero(theta.reshape(-1, theta.shape[-1])[:, starts[:p]].any(axis=0)).tolist()
    tables = {j: parameters.interaction(node, j, theta[..., starts[j] : starts[j + 1]]) for j in active if j != node}
    effects = [family.covariate_basis @ parameters.as_matrices(node, g, part) for g, part in parts.items()]
    return (
        field,
        tables,
        np.concatenate([*effects, own[..., -1:, None] * parameters.style.basis(node, family.size)], axis=-1),
    )


def symmetrise(parameters: Parameters, thetas: Sequence[SparseTheta]) -> JointModel:
    """Join one θ·δ per node by averaging the two directions of each edge, and γ over each scale."""
    table = parameters.table
    p, m = parameters.n_nodes, table.n_levels.max()
    fields, effects = np.zeros((p, m)), np.zeros((p, table.covariate_values.shape[1], m))
    margins, is_real, style = parameters.margins, table.is_continuous, np.zeros(p)
    edges: dict[tuple[int, int], np.ndarray] = {}
    for node, theta in enumerate(thetas):
        starts = parameters.starts(node)
        dense = as_dense(theta, starts[-1])
        field, tables, effect = node_terms(parameters, node, dense)
        if parameters.style.applies[node]:
            style[node] = dense[starts[node + 1] - 1]
        fields[node, : len(field)] += field
        effects[node, :, : len(field)] = effect.T[: effects.shape[1]]
        for j, own in tables.items():
            key, half = ((node, j), own / 2) if node < j else ((j, node), own.T / 2)
            edges[key] = edges.get(key, 0) + half
            # Scores are not centred, so averaging would shift both margins. The fields make up for it.
            fields[node, : len(field)] += own @ margins[j] / 2
            fields[j, : own.shape[1]] -= margins[node] @ own / 2
            # Likewise the precisions make up for what it would do to the variances.
            if is_real[node]:
                fields[node, 1] -= own[0] @ parameters.product(node, j) / 2
            if is_real[j]:
                fields[j, 1] += own[:, 0] @ parameters.product(j, node) / 2
    for nodes in parameters.style.scales:
        for node in nodes:
            fields[node, : table.n_levels[node]] += (style[node] - style[nodes].mean()) * parameters.style_means[node]
        style[nodes] = style[nodes].mean()
    joint = JointModel(table.n_levels, fields, edges, effects, is_real, (parameters.style.classes, style))
    if is_real.any():
        # Standardised columns have no direction with a variance above their number.
        joint.fields[is_real, 1] += max(0.0, 0.5 / is_real.sum() - joint.least_precision())
    return joint


def joint_models(parameters: Parameters, thetas: Sequence[SparseTheta]) -> list[JointModel]:
    """`symmetrise` for each group."""
    by_node = [
        [as_sparse(own) for own in parameters.split(node, as_dense(theta, parameters.starts(node)[-1]))]
        for node, theta in enumerate(thetas)
    ]
    return [symmetrise(part, own) for part, own in zip(parameters.parts, zip(*by_node, strict=True), strict=True)]
