import numpy as np

from benchmarks.paper import records, simulations


def test_a_record_resumes_and_replaces(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "RESULTS", tmp_path)
    for n, error in ((200, 0.3), (500, 0.2), (200, 0.1)):
        records.Record("runs").add([{"error": error}], n=n, method="PG")
    record = records.Record("runs")
    assert record.has(n=500, method="PG") and not record.has(n=500, method="MALA")
    assert record.read().to_dict("list") == {"n": [500, 200], "method": ["PG", "PG"], "error": [0.2, 0.1]}


def test_the_networks_are_as_the_paper_describes_them():
    first, second = simulations.network(1), simulations.network(2)
    assert np.count_nonzero(first) == np.count_nonzero(second) == 200
    assert [set((theta == 4).sum(axis=1)) for theta in (first, second)] == [{0, 1, 2, 3}, {1}]
