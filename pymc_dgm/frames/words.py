"""What words mean. The words themselves are in ``words.toml``."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from importlib.resources import files

Value = str | int | float

WORDS = tomllib.loads((files("pymc_dgm.frames") / "words.toml").read_text("utf-8"))
# The spellings that count as one level wherever they appear.
YES_AND_NO: dict[Value | None, bool] = {
    **dict.fromkeys(("y", "yes", "t", "true"), True),
    **dict.fromkeys(("n", "no", "f", "false"), False),
}
_MISSING = frozenset(WORDS["missing"])
_NON_ANSWER = re.compile(rf"(?:-?\d+\W+|\W*)(?:{'|'.join(map(re.escape, WORDS['non_answers']))})(?![\w'])")
_SCALE = re.compile(rf"\d|\b(?:{'|'.join(WORDS['scale'])})\b")


def fold(value: Value | None) -> Value | None:
    """Text without the differences that typing makes: case, character width, a closing full stop."""
    return unicodedata.normalize("NFKC", value).casefold().removesuffix(".") if isinstance(value, str) else value


def is_missing(value: Value | None) -> bool:
    return value is None or fold(value) in _MISSING


def is_among(value: Value | None, kind: str) -> bool:
    return fold(value) in WORDS[kind]


def is_non_answer(value: Value | None) -> bool:
    return isinstance(value, str) and bool(_NON_ANSWER.match(re.sub("[’`´]", "'", str(fold(value.replace("´", "'"))))))


def reads_as_scale(labels: Sequence[Value]) -> bool:
    return 2 * sum(bool(_SCALE.search(str(fold(label)))) for label in labels) >= len(labels)


def is_no_and_yes(low: Value, high: Value) -> bool:
    pair = [fold(low), fold(high)]
    return [YES_AND_NO.get(word) for word in pair] == [False, True] or pair in WORDS["no_and_yes"]


def is_below(low: Value, high: Value) -> bool:
    """Whether two words are known opposites, in this order."""
    pair = [fold(low), fold(high)]
    is_negated = any(pair[0] == f"{negation}{pair[1]}" for negation in WORDS["negations"])
    return is_no_and_yes(low, high) or pair in WORDS["opposites"] or is_negated


def as_tick(value: Value) -> bool | None:
    """Whether a value says ticked or not ticked; None if it is some other text."""
    word = fold(value)
    if word in YES_AND_NO:
        return YES_AND_NO[word]
    for is_ticked, others in ((False, "no_ticks"), (True, "ticks")):
        if (
            word == int(is_ticked)
            or word in WORDS[others]
            or any(word == pair[is_ticked] for pair in WORDS["no_and_yes"])
        ):
            return is_ticked
    return None
