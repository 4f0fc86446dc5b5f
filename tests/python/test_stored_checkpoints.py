"""Checkpoints that releases wrote. They are never written again: a new format adds a folder."""

import json
import shutil
from pathlib import Path

import pytest
from spfw import solve

FOLDER = Path(__file__).parent.parent / "fixtures/format-1"


@pytest.mark.parametrize("case", json.loads((FOLDER / "cases.json").read_text()))
def test_format_1_opens_whole_and_goes_on(case, tmp_path, monkeypatch):
    monkeypatch.chdir(FOLDER)
    copy = shutil.copy(case["file"], tmp_path)
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result | {"x": intermediate_result.x.tolist()})

    result = solve(**case["arguments"], checkpoint=copy, resume=True, callback=watch, device="cpu")
    assert {key: seen[0][key] for key in case["state"]} == case["state"]
    assert result.fun == pytest.approx(case["optimum"], abs=1e-6)
    assert len(result.chains.fun) == seen[-1]["chains_started"]
