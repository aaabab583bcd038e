"""What a release stored opens in every later one.

Each folder here was written by the first evosim with that format, less its figure. Never write one
again: a new format adds a folder. The numbers in them are not checked, only that they are all read.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import evosim

HERE = Path(__file__).parent
FINISHED = sorted(path.parent for path in HERE.glob("format_*/*/summary.json"))


@pytest.mark.parametrize("folder", FINISHED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_result_opens_whole(folder):
    result, stored = evosim.read(folder), json.loads((folder / "summary.json").read_bytes())
    assert result.summary["fingerprint"] == stored["fingerprint"]
    for path in folder.glob("*.csv"):
        assert result.tables[path.stem].shape == pd.read_csv(path).shape
    assert result.story()
    assert result.plot().axes


def test_the_rows_of_a_stored_batch_are_read():
    folder = HERE / "format_1" / "batch"
    study = evosim.read(folder)
    pd.testing.assert_frame_equal(study.outcomes, pd.read_parquet(folder / "outcomes"))
    assert len(study.trajectories) == 2 * 2 * 11  # points, types and years


def test_an_unfinished_batch_opens_and_goes_on(tmp_path):
    folder = shutil.copytree(HERE / "format_1" / "unfinished_batch", tmp_path / "batch")
    assert len(evosim.read(folder).outcomes) == 2
    study = evosim.batch(folder / "scenario.toml", out=folder)
    assert list(study.outcomes["replicate"]) == [0, 1, 2, 3]
