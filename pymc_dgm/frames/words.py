"""What words mean. The words themselves are in ``words.toml``."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Sequence
from importlib.resources import files

Value = str | int | float

WORDS = tomllib.loads((files("pymc_dgm.frames") / "words.toml").read_text("utf-8"))
# The spellings that count as one level wherever they appear.
YES_AND_NO: dict[Value | None, bool] = {
    **dict.fromkeys(("y", "yes", "t", "true"), True),
    **dict.fromkeys(("n", "no", "f", "false"), False),
}
R_INTEGER_NA = -(2**31)  # what R's missing integer becomes on its way into Python
_MISSING = frozenset(WORDS["missing"])
_NON_ANSWER = re.compile(rf".*\(n/?a\)$|(?:-?\d+\W+|\W*)(?:{'|'.join(map(re.escape, WORDS['non_answers']))})(?![\w'])")
_SCALE = re.compile(rf"\d|\b(?:{'|'.join(WORDS['scale'])})\b")
_NUMBERING = re.compile(r"^[(\[]?-?\d+ ?[.):=\]] ?(?=[^\W\d])")
_TWO_SIDED = ("appl", "sure", "know")
_MOST_WORDS = 3  # a longer name is a question


def fold(value: Value | None) -> Value | None:
    """Text without the differences that typing makes: case, character width, a closing full stop."""
    return unicodedata.normalize("NFKC", value).casefold().removesuffix(".") if isinstance(value, str) else value


def is_missing(value: Value | None) -> bool:
    return value is None or value == R_INTEGER_NA or fold(value) in _MISSING


def is_among(value: Value | None, kind: str) -> bool:
    return fold(value) in WORDS[kind]


def is_non_answer(value: Value | None) -> bool:
    return isinstance(value, str) and bool(_NON_ANSWER.match(re.sub("[’`´]", "'", str(fold(value.replace("´", "'"))))))


def non_answers_among(labels: Iterable[Value]) -> list[Value]:
    """One that another label answers, as "Applies fully" does "Does not apply", is the end of a scale."""
    verdicts = {label: is_non_answer(label) for label in labels}
    others = " ".join(str(fold(label)) for label, is_found in verdicts.items() if not is_found)
    ends = (label for label, is_found in verdicts.items() if is_found and "at all" not in str(fold(label)))
    return [label for label in ends if not any(stem in str(fold(label)) and stem in others for stem in _TWO_SIDED)]


def reads_as_scale(labels: Sequence[Value]) -> bool:
    """A number before a label only repeats its code."""
    return 2 * sum(bool(_SCALE.search(_NUMBERING.sub("", str(fold(label))))) for label in labels) >= len(labels)


def is_named(name: Value, *kinds: str) -> bool:
    """Whether a column's name suggests one of these roles."""
    words = re.sub(r"[\W_\d]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))).casefold().split()
    return len(words) <= _MOST_WORDS and any(re.search(WORDS["names"][kind], " ".join(words)) for kind in kinds)


def _event_day(label: Value) -> float | None:
    text, days = str(label).casefold(), WORDS["event_days"]
    for number, unit in [
        *re.findall(r"(\d+)[\W_]?([a-z]+)", text),
        *(own[::-1] for own in re.findall(r"([a-z]+)[\W_]?(\d+)", text)),
    ]:
        if unit.removesuffix("s") in days["units"]:
            return float(int(number) * days["units"][unit.removesuffix("s")])
    return next((day for word, day in days["named"].items() if re.search(rf"(?<![a-z]){word}", text)), None)


def events_in_order(labels: Sequence[Value]) -> list[Value]:
    """By what their names say, such as "pre" or "month 3". Unless all say something, they stay as they come."""
    days = {label: _event_day(label) for label in labels}
    return list(labels) if None in days.values() else sorted(labels, key=lambda label: days[label] or 0)


def place_on_scale(label: Value) -> float:
    """How high a label lies, going by its words."""
    order = WORDS["order"]
    text = f" {' '.join(re.findall(r'[^ ,/;()-]+', str(fold(label))))} "
    if any(f" {word} " in text for word in order["middle"]):
        return 0.0
    words = text.split()
    place = 1.0
    if found := [order["places"][word] for word in words if word in order["places"]]:
        place = found[0]
    is_negated = any(word in order["negations"] or re.match(order["negated"], word) for word in words)
    degree = next(
        (float(size) for size, own in order["degrees"].items() if any(f" {word} " in text for word in own)), 1
    )
    is_softened = " not very " in text or (abs(place) > 1 and degree < 1)
    return (-1 if is_negated else 1) * place * (0.7 if is_softened else degree)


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
    if word == 0 or word in WORDS["no_ticks"] or any(word == no for no, _ in WORDS["no_and_yes"]):
        return False
    if word == 1 or word in WORDS["ticks"] or any(word == yes for _, yes in WORDS["no_and_yes"]):
        return True
    return None
