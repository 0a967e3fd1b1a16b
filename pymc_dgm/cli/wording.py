"""Messages name Python's keywords. On the command line they must name its flags."""

import re
import shlex

_KEYWORDS = (
    "na_values levels categorical covariates exclude columns ticked nodes family sep decimal encoding sheet "
    "transpose continuous bins row_weights frequencies imputations memory_limit ranked scores response_style cluster "
    "subject time day by missing header skip_rows pivot prior sampler jumps groups labels scale cores draws "
    "difference_inclusion names measures subsamples rows goal power tables"
)
_VALUE = r"'[^'\n]+'|True|False|\d+|\{'[^']+': (?:\d+|\[[^]]*\])\}|\[[^]]*\]"
_MENTION = re.compile(rf"(?<![^ (\n])({'|'.join(_KEYWORDS.split())})=({_VALUE})?(?=[ .,;:)\n]|$)")
_PHRASES = {
    "SpikeSlab(inclusion=0.2)": "--inclusion 0.2",
    "draws, tune or thin": "--draws, --tune or --thin",
    " are in .scores": " are in scores.csv",
    "in .notes and the report": "in the report",
    "with read_table and ": "with ",
    "with fit_temporal": "with the command 'temporal'",
}


def _as_flag(mention: re.Match[str]) -> str:
    flag, value = f"--{mention[1].replace('_', '-')}", mention[2]
    if value == "True" and flag == "--jumps":
        return "jumps (leave out --no-jumps)"
    if value in (None, "True"):
        return flag
    if value == "False":
        return f"--no-{flag[2:]}"
    if scoped := re.fullmatch(r"\{'(.+)': \[?(.*?)]?}", value):
        return f"{flag} {shlex.quote(scoped[1] + '=' + scoped[2].replace(', ', ','))}"
    return " ".join([flag, *(shlex.quote(part.strip("'")) for part in value.strip("[]").split(", "))])


def with_flags(message: str) -> str:
    for phrase, other in _PHRASES.items():
        message = message.replace(phrase, other)
    return _MENTION.sub(_as_flag, message)
