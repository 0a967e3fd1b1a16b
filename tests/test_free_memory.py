import pytest

from pymc_dgm import free_memory


@pytest.mark.parametrize(
    ("membership", "files", "is_capped"),
    [
        ("0::/job/step", {"job/step/memory.low": 1000, "memory.high": 1000, "job/memory.max": "max"}, False),
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": 1000}, True),
        ("0::/elsewhere", {"memory.max": 1000}, True),
        ("4:memory:/job", {"memory/job/memory.soft_limit_in_bytes": 1000}, False),
        ("3:cpu:/\n4:memory:/job", {"memory/job/memory.limit_in_bytes": 1000}, True),
    ],
)
def test_only_hard_limits_count(membership, files, is_capped, tmp_path, monkeypatch):
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(free_memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(free_memory, "_MEMBERSHIP", tmp_path / "membership")
    assert free_memory.available_memory() == 0 if is_capped else free_memory.available_memory() > 1e7
