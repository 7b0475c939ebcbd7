"""The code in docs/python.md runs, and so does the package's own example."""

import doctest
import importlib.util
import re

import pytest
from conftest import ROOT

import tierflow as tf


@pytest.mark.filterwarnings("ignore::tierflow.TierflowWarning")
def test_the_manual(tmp_path, monkeypatch):
    """AequilibraE's block runs where that package is installed."""
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    has_aequilibrae, names = importlib.util.find_spec("aequilibrae") is not None, {}
    for block in blocks:
        if has_aequilibrae or "from aequilibrae" not in block:
            exec(compile(block, "python.md", "exec"), names)
    # Both routes take as long.
    direct, around = names["ours"]["1"] / 1000, names["ours"]["2"] / 1000
    assert 10 * (1 + 0.15 * direct**4) == pytest.approx(12 * (1 + 0.15 * around**4), rel=1e-3)
    if has_aequilibrae:
        assert names["ours"].tolist() == pytest.approx(names["theirs"].sort_index().tolist(), rel=1e-3)


def test_the_packages_example():
    assert doctest.testmod(tf) == (0, 5)
