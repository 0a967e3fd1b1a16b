"""What coding a table brings to light, and the options that would mend it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Name
from pymc_dgm.frames.words import Value
from pymc_dgm.messages import joined, message_of

_MOST_ON_COLUMNS = 10

WayOut = Callable[[str], str]  # makes a sentence of advice about the columns whose names it is given


class Fix(NamedTuple):
    """Give ``column`` to ``option``, or ``values`` for it. One that is not sure is only put as a question."""

    option: str
    column: Name | None = None
    values: tuple[Value, ...] = ()
    is_sure: bool = True


class ColumnError(InputError):
    """A fault that several columns may share, so that one message can give the advice once.

    ``also`` holds further ways out that suit this column.
    """

    def __init__(
        self, advice: str, name: Name, detail: str, fixes: Sequence[Fix] = (), also: Sequence[WayOut] = ()
    ) -> None:
        super().__init__(joined(" ", [f"'{name}' ({detail}):", advice, *(way("it") for way in also)]))
        self.advice, self.name, self.detail, self.also = advice, name, detail, also
        self.fixes = list(fixes)
        if not any(fix.is_sure for fix in fixes):
            self.fixes.append(Fix("exclude", name))

    def __reduce__(self) -> tuple[object, ...]:
        return InputError, (message_of(self),)


class Finding(NamedTuple):
    """Only `check` gives advice. A note says what was done, and a caution is warned of.

    A fault of one column stops a fit. So does a flaw of the whole table, which is then the likely cause of any faults.
    """

    level: Literal["advice", "note", "caution", "fault", "flaw"]
    text: str
    fixes: Sequence[Fix] = ()
    column: Name | None = None  # beside which it is shown
    error: InputError | None = None  # of a fault
    explains: bool = False  # of a flaw: whether the columns' faults are not worth showing beside it
    question: str = ""  # that only the user can answer, if it is not one that a fix implies


class Findings(list[Finding]):
    def note(self, *texts: str) -> None:
        self.extend(Finding("note", text) for text in texts)

    def refuse(self, name: Name, fault: InputError) -> None:
        fixes = fault.fixes if isinstance(fault, ColumnError) else [Fix("exclude", name)]
        self.append(Finding("fault", message_of(fault), fixes, name, fault))

    def texts(self, level: str) -> list[str]:
        """Those of single columns come last, and only the first few of them."""
        general = [item.text for item in self if item.level == level and item.column is None and item.text]
        own = [
            f"Column '{item.column}': " + item.text for item in self if item.level == level and item.column is not None
        ]
        if len(own) > _MOST_ON_COLUMNS:
            own[_MOST_ON_COLUMNS:] = [f"{len(own) - _MOST_ON_COLUMNS} more are in the table of columns."]
        return general + own

    @property
    def faults(self) -> dict[Name | None, InputError]:
        return {item.column: item.error for item in self if item.error}

    @property
    def fixes(self) -> list[Fix]:
        """Where the whole table has to be mended, what was found in its columns says nothing."""
        chosen = [item for item in self if item.level == "flaw" and item.fixes] or self
        return [fix for item in chosen for fix in item.fixes]

    def message(self) -> str:
        """All that stops a fit; empty if nothing does. Without faults, the cautions may explain a flaw."""
        if explaining := [item.text for item in self if item.level == "flaw" and item.explains]:
            return explaining[0]
        shared = defaultdict[str, list[ColumnError]](list)
        lines = []
        for fault in self.faults.values():
            if isinstance(fault, ColumnError):
                shared[fault.advice].append(fault)
        for advice, faults in shared.items():
            ways = defaultdict(list)
            for fault in faults:
                for way in fault.also:
                    ways[way].append(fault.name)
            items = ", ".join(f"'{fault.name}' ({fault.detail})" for fault in faults)
            lines.append(joined(" ", [f"Column {items}:", advice, *(way(listing(ways[way], 6)) for way in ways)]))
        lines += [message_of(fault) for fault in self.faults.values() if not isinstance(fault, ColumnError)]
        flaws = self.texts("flaw")
        if flaws and not lines:
            lines = self.texts("caution")
        return joined("\n", flaws + lines)
