"""The values that options can take. Nothing is imported, so that the command line's help is instant."""

FAMILY_NAMES = ("ising", "ordinal", "categorical", "potts")
INITS = ("auto", "forward", "lasso", "empty", "full")
SAMPLERS = ("mala", "pg")
MISSING_METHODS = {
    "integrate": "They are summed out under the network, so every known cell is used.",
    "impute": "They are imputed from the network, and several imputations are pooled.",
    "marginal": "They are drawn once from each column's margin, which shrinks weights towards zero.",
    "drop": "Rows with any of them are dropped.",
}
DEFAULTS = {"draws": 1000, "tune": 250, "chains": 4, "thin": 1, "reruns": 2}
AUTO, AUTO_DRAWS = "auto", 1000  # as `draws`; and how many all chains then store
DEFAULT_SUBSAMPLES = 30  # of `stability`
DEFAULT_GOAL, DEFAULT_POWER, DEFAULT_TABLES = 0.6, 0.8, 20  # of `sample_size`
MAX_IMPUTATIONS = 256  # unless more are asked for
SCALES = ("extremes", "step", "standardized")
RECOVERY = ("sensitivity", "specificity", "correlation")
SCORES = ("learned", "equal")


def missing_method(missing: str, imputations: int | None) -> str:
    """To give a number of imputations is to ask for them."""
    return "impute" if missing == "integrate" and imputations is not None else missing
