"""What coding a table brings to light, and the options that would mend it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Name, Value


class Fix(NamedTuple):
    """Give ``column`` to ``option``, or ``values`` for it."""

    option: str
    column: Name | None = None
    values: tuple[Value, ...] = ()


class ColumnError(InputError):
    """A fault that several columns may share, so that one message can give the advice once.

    ``also`` holds further ways out that suit this column, each with {} for the columns' names.
    """

    def __init__(self, advice: str, name: Name, detail: str, fix: Fix | None = None, also: Sequence[str] = ()) -> None:
        super().__init__(" ".join([f"'{name}' ({detail}): {advice}", *(way.format("it") for way in also)]))
        self.advice, self.name, self.detail, self.also = advice, name, detail, also
        self.fix = fix or Fix("exclude", name)

    def __reduce__(self) -> tuple[object, ...]:
        return InputError, (str(self),)


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)  # what was done
    cautions: list[str] = field(default_factory=list)  # what is warned of
    faults: dict[Name, InputError] = field(default_factory=dict)  # columns that cannot be used
    hints: list[str] = field(default_factory=list)  # the likely cause of the faults
    fixes: list[Fix] = field(default_factory=list)

    def refuse(self, name: Name, fault: InputError) -> None:
        self.faults[name] = fault
        self.fixes.append(fault.fix if isinstance(fault, ColumnError) else Fix("exclude", name))

    def message(self) -> str:
        """All that stops a fit; empty if nothing does."""
        shared, lines = defaultdict[str, list[ColumnError]](list), []
        for fault in self.faults.values():
            if isinstance(fault, ColumnError):
                shared[fault.advice].append(fault)
        for advice, faults in shared.items():
            ways = defaultdict(list)
            for fault in faults:
                for way in fault.also:
                    ways[way].append(fault.name)
            items = ", ".join(f"'{fault.name}' ({fault.detail})" for fault in faults)
            lines.append(" ".join([f"Column {items}: {advice}", *(way.format(listing(ways[way], 6)) for way in ways)]))
        lines += [str(fault) for fault in self.faults.values() if not isinstance(fault, ColumnError)]
        return "\n".join([*self.hints, *lines])
