"""The record of a table's coding, which is all that a rule looks at."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pymc_dgm.families.choices import Family
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.tables.controls import Controls
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import Findings
from pymc_dgm.tables.guesses import Guess
from pymc_dgm.tables.missing_codes import Suspects
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.overlap import ThinPairs
from pymc_dgm.tables.pairs import Pairs
from pymc_dgm.tables.roles import Roles
from pymc_dgm.tables.skip_logic import Skips
from pymc_dgm.tables.table import Table


@dataclass(frozen=True, kw_only=True, eq=False)
class Coding:
    """A table coded as far as it can be. Each stage of `code_frame` makes a new record from the last."""

    options: TableOptions
    family: Family | None
    roles: Roles
    positions: np.ndarray  # of the rows that are kept, among the user's
    cells: dict[Name, Cells]  # of the would-be nodes and the covariates, in the rows that are kept
    all_cells: dict[Name, Cells]  # those, and the columns that were not chosen or say something about the rows
    declarations: dict[Name, Declaration]
    suspects: dict[Name, Suspects]  # the numbers that may stand for a missing answer
    guess: Guess
    table: Table  # without the columns at fault
    findings: Findings

    # These are known once the rows are arranged, so only the rules in `ON_ROWS` can use them.
    pairs: Pairs | None = None  # of successive rows, in a temporal fit
    controls: Controls | None = None
    skips: Skips = field(default_factory=Skips)
    thin: ThinPairs = field(default_factory=ThinPairs)

    def is_declared(self, name: Name) -> bool:
        """Whether an option says what kind of column it is."""
        if name in self.roles.unordered:
            return True
        declaration = self.declarations.get(name)
        if declaration is None:
            return False
        has_own_levels = declaration.is_given and isinstance(self.options.levels, Mapping)
        return has_own_levels or declaration.is_measure
