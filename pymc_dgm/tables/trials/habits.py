"""Habits of answering that tie a scale's items together: a liking for extremes, and answering at random.

Both are judged in a small model of each item. Its levels have thresholds, and one slope on what a linear regression on
other items predicts.
"""

import numpy as np

MOST_ROWS, _MOST_ITEMS = 2000, 20
_FEWEST_ITEMS, _FEWEST_FOR_RANDOM, _ROWS_AN_ITEM = 5, 10, 10
_STYLE_KEEPS = 0.65  # the share of the network's evidence, under which too much of it is style
_LIFT, _WEAK_PAIRS = 0.5, 15  # standard errors by which pairs must move, and how many it takes to see that
_FEWEST_ROWS = 15  # that are random
_FEWEST_RANDOM, _MOST_RANDOM = 0.02, 0.3  # shares of the rows


def _chances(logits: np.ndarray) -> np.ndarray:
    """Levels are along the first axis."""
    masses = np.exp(logits - logits.max(axis=0))
    return np.asarray(masses / masses.sum(axis=0))


class _Items:
    """``ticks`` are rows × items, with −1 for a missing cell. Other arrays are levels × items × rows."""

    def __init__(self, ticks: np.ndarray, span: int) -> None:
        self.n_rows, self.is_known = len(ticks), ticks.T >= 0
        self.chosen = (np.arange(span + 1)[:, None, None] == ticks.T).astype(np.float32)
        self.scores = np.linspace(-1, 1, span + 1, dtype=np.float32)[:, None, None]
        self.values = np.where(self.is_known, 2 * ticks.T / span - 1, np.nan)

    def centred(self, weights: np.ndarray) -> np.ndarray:
        own = self.is_known * weights
        means = (np.nan_to_num(self.values) * own).sum(axis=1) / np.maximum(own.sum(axis=1), 1e-9)
        return np.nan_to_num(self.values - means[:, None])

    def fit(
        self, features: list[np.ndarray], weights: np.ndarray, steps: int, start: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Newton's steps for each item's thresholds and its slopes on the features. Returns those, and the logits."""
        m, own = len(self.chosen), (self.is_known * weights).astype(np.float32)
        stacked = np.array(features, np.float32)
        counts = (self.chosen * own).sum(axis=2) + 0.1
        theta = np.vstack([np.log(counts), np.zeros((len(features), len(own)))]) if start is None else start

        def logits() -> np.ndarray:
            single = theta.astype(np.float32)
            return np.asarray(single[:m, :, None] + (single[m:, None, :, None] * stacked).sum(axis=0))

        for _ in range(steps):
            chances = _chances(logits())
            weighted, left = chances * own, (self.chosen - chances) * own
            apart = stacked - (stacked * chances).sum(axis=1, keepdims=True)
            gradient = np.vstack([left.sum(axis=2), np.einsum("flin,lin->fi", stacked, left)])
            levels = -weighted.transpose(1, 0, 2) @ chances.transpose(1, 2, 0)
            levels += weighted.sum(axis=2).T[:, :, None] * np.eye(m)
            moved = apart * weighted
            across = moved.sum(axis=3).transpose(2, 0, 1)
            slopes = np.einsum("flin,glin->ifg", moved, apart)
            information = np.block([[levels, across.transpose(0, 2, 1)], [across, slopes]]) + 0.1 * np.eye(len(theta))
            theta = theta + np.linalg.solve(information, gradient.T[..., None])[..., 0].T.clip(-1.5, 1.5)
        return theta, logits()


def _sampled(ticks: np.ndarray) -> np.ndarray:
    count = min(ticks.shape[1], _MOST_ITEMS, len(ticks) // _ROWS_AN_ITEM)
    return ticks[:, np.linspace(0, ticks.shape[1] - 1, count).round().astype(int)]


def _precision(centred: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.linalg.inv(centred * weights @ centred.T / weights.sum() + 1e-4 * np.eye(len(centred)))


def _in_errors(precision: np.ndarray, n_rows: float) -> np.ndarray:
    """The pairs' partial correlations over their standard errors."""
    spreads = np.sqrt(precision.diagonal())
    return np.asarray(-(precision / np.outer(spreads, spreads))[np.triu_indices(len(spreads), 1)] * np.sqrt(n_rows))


def _count_lost(before: np.ndarray, after: np.ndarray) -> int:
    """About how many edges a fit would list that it should not. It lists faint ones too, where they are many."""
    return max(1, int(((np.abs(before) > 2) & (np.abs(after) < 2)).sum()))


def edges_from_style(ticks: np.ndarray, span: int) -> int:
    """Nearly everyone has some style. It counts where it lifts all weak pairs one way, or is much of the network."""
    ticks = _sampled(ticks)
    if ticks.shape[1] < _FEWEST_ITEMS or span < 3:
        return 0
    items, ones = _Items(ticks, span), np.ones(len(ticks))
    centred = items.centred(ones)
    precision = _precision(centred, ones)
    before = _in_errors(precision, len(ticks))
    # Each row is predicted by slopes that were found without it, or noise would pass for a network.
    given = precision @ centred
    residuals = given / precision.diagonal()[:, None]
    leverage = ((given * centred).sum(axis=0) - given * residuals) / len(ticks)
    predicted = (centred - residuals / np.maximum(1 - leverage, 0.1)) * precision.diagonal()[:, None]
    mirrored = items.chosen + items.chosen[::-1]
    if span % 2 == 0:
        mirrored[span // 2] /= 2
    alike = np.log1p(mirrored.sum(axis=1, keepdims=True) - mirrored)
    network = items.scores * predicted
    theta, logits = items.fit([network, alike], ones, 5)
    without = logits - theta[-1][:, None] * (alike - alike.mean(axis=2, keepdims=True))
    added = ((_chances(logits) - _chances(without)) * items.scores).sum(axis=0) * items.is_known
    # What style adds to each item is regressed on the other items, and taken off their slopes.
    slopes = (added - added.mean(axis=1, keepdims=True)) @ given.T / len(ticks)
    slopes -= slopes.diagonal()[:, None] * precision / precision.diagonal()[:, None]
    moved = slopes * precision.diagonal()[:, None]
    after = _in_errors(precision + (moved + moved.T) / 2, len(ticks))
    weak = np.abs(after) < 2
    lift = np.mean((before - after)[weak]) * np.sign(np.mean(before[weak])) if weak.sum() >= _WEAK_PAIRS else 0
    is_mostly_style = np.mean(after**2) < _STYLE_KEEPS * np.mean(before**2) and np.mean(before**2) > 2
    return _count_lost(before, after) if lift > _LIFT or is_mostly_style else 0


def _are_random(items: _Items, honest: np.ndarray, share: float) -> bool:
    """A mixture also takes in the rows of the very ill and of the emphatic. Random ones choose all levels alike, on
    every item, and their answers do not go together.
    """
    odd, values = 1 - honest, np.nan_to_num(items.values)
    levels = len(items.chosen) * (items.chosen * odd).sum(axis=(1, 2)) / (items.is_known * odd).sum()
    usual = values @ honest / honest.sum()
    kept = (values @ odd / odd.sum()) @ usual / max(usual @ usual, 1e-9)  # of the honest rows' lean to one side
    together = (values.sum(axis=0) ** 2 @ odd) / ((values**2).sum(axis=0) @ odd)  # 1 for unrelated answers
    fewest = _FEWEST_RANDOM if together < 1.25 else 2.5 * _FEWEST_RANDOM
    fewest = max(fewest, _FEWEST_ROWS / len(odd))
    return bool(np.abs(levels - 1).max() < 0.2 and kept < 0.2 and together < 1.75 and fewest < share < _MOST_RANDOM)


def edges_from_random_rows(ticks: np.ndarray, span: int) -> tuple[int, float]:
    """Also the share of the rows that seem to be answered at random, found as one part of a mixture."""
    ticks = _sampled(ticks)
    if ticks.shape[1] < _FEWEST_FOR_RANDOM or span < 2:
        return 0, 0.0
    items, honest, share, theta = _Items(ticks, span), np.ones(len(ticks)), 0.05, None
    at_random = -np.log(span + 1) * items.is_known.sum(axis=0)
    for _ in range(8):
        # Each item is predicted from those before it, so that the chances of a row multiply.
        centred = items.centred(honest)
        root = np.linalg.cholesky(np.linalg.inv(_precision(centred, honest)))
        predicted = (centred - root.diagonal()[:, None] * np.linalg.solve(root, centred)) / root.diagonal()[
            :, None
        ] ** 2
        theta, logits = items.fit([items.scores * predicted], honest, 2 if theta is None else 1, theta)
        likely = (np.log(_chances(logits) + 1e-30) * items.chosen).sum(axis=(0, 1))
        for _ in range(5):
            honest = 1 / (1 + share / (1 - share) * np.exp(np.clip(at_random - likely, -50, 50)))
            share = float(np.clip(1 - honest.mean(), 1e-4, 0.5))
        if share < _FEWEST_RANDOM / 3:
            return 0, 0.0
    before, after = (
        _in_errors(_precision(items.centred(own), own), len(ticks)) for own in (np.ones(len(ticks)), honest)
    )
    matters = np.sqrt(np.mean((before - after) ** 2)) > _LIFT and _are_random(items, honest, share)
    return (_count_lost(before, after), share) if matters else (0, 0.0)
