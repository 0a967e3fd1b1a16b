import numpy as np
import pandas as pd

from pymc_dgm.model.parameters import Parameters
from pymc_dgm.model.within import WithinDesign
from pymc_dgm.tables.coding import code_table


def test_an_answer_is_no_response_where_its_own_lag_is_missing():
    """That lag would be filled with the person's mean, of which the answer itself is a part."""
    rng = np.random.default_rng(0)
    answers = pd.DataFrame(rng.integers(3, size=(300, 2)), columns=["a", "b"]).mask(rng.random((300, 2)) < 0.1)
    data = answers.assign(person=np.arange(300) // 10, beep=np.arange(300) % 10)
    table = code_table(data, subject="person", time="beep")
    design, before = WithinDesign(Parameters(table)), answers.groupby(data.person).shift()
    for node, name in enumerate(answers):
        has_both = answers[name].notna() & before[name].notna()
        assert sorted(table.index[design.data(node).weights > 0]) == list(data.index[has_both])
