"""Messages that name options, which are keywords in Python and flags in the shell.

A `Message` is the text for Python, and carries the text for the shell with it. So whatever is raised, saved or put in
a report is worded for Python, and only the command line asks for the other wording, with `for_shell`.

Messages are put together with ``+``, `joined` and the fields of `worded`. An f-string or ``str.join`` would give a
plain text, which has only Python's wording.
"""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from string import Formatter
from typing import Self


class Message(str):
    """A text with two wordings. Give both only for a phrase that `worded` and `option` cannot make."""

    shell: str

    def __new__(cls, python: str, shell: str) -> Self:
        message = super().__new__(cls, python)
        message.shell = shell
        return message

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (str(self), self.shell)

    def __add__(self, other: str) -> str:
        return joined("", [self, other]) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined("", [other, self]) if isinstance(other, str) else NotImplemented


def for_shell(text: str) -> str:
    return text.shell if isinstance(text, Message) else text


def message_of(error: BaseException | str) -> str:
    """The text of an error or a warning. ``str`` would keep only Python's wording."""
    if isinstance(error, str):
        return error
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return str(error)


def joined(separator: str, texts: Iterable[str]) -> str:
    texts = list(texts)
    return Message(separator.join(texts), separator.join(map(for_shell, texts)))


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w+=:,./-]+", word) or (os.name == "nt" and re.fullmatch(r"[\w+=:,./\\-]+", word)):
        return word
    if not re.search(r'["$`!\\]', word):
        return f'"{word}"'
    if os.name != "nt":
        return shlex.quote(word)
    # Windows doubles a quote, and the backslashes that come just before one.
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", word) + '"'


def command_line(words: Iterable[str]) -> str:
    """Words to paste into a shell. Double quotes serve every shell, while Windows' Command Prompt knows no others."""
    return " ".join(map(_quoted, words))


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def option(keyword: str, value: object = None) -> str:
    """Such as ``exclude=`` and ``--exclude``, or with a value ``missing='drop'`` and ``--missing drop``."""
    flag = flag_of(keyword)
    if value is None:
        return Message(f"{keyword}=", flag)
    if value is True:
        words = [flag]
    elif value is False:
        words = [flag_of(f"no_{keyword}")]
    elif isinstance(value, Mapping):
        words = []
        for column, own in value.items():
            words += [flag, f"{column}={','.join(map(str, _as_list(own)))}"]
    else:
        words = [flag, *map(str, _as_list(value))]
    return Message(f"{keyword}={value!r}", command_line(words))


def worded(template: str, /, *unnamed: object, **named: object) -> str:
    """Like ``str.format``, but ``{exclude=}`` and ``{missing=drop}`` are options, and a field may be a `Message`.

    The template must be a literal, since a user's names may have braces in them.
    """
    parts: list[str] = []
    next_unnamed = iter(unnamed)
    for literal, field, spec, _ in Formatter().parse(template):
        parts.append(literal)
        if field is None:
            continue
        keyword, equals, text = field.partition("=")
        if equals:
            parts.append(option(keyword, text or None))
            continue
        value = named[field] if field else next(next_unnamed)
        parts.append(value if isinstance(value, Message) else format(value, spec or ""))
    return joined("", parts)
