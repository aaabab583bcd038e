"""A run that is stopped goes on from its saved state."""

import numpy as np
import pandas as pd
import pytest

import evosim
from evosim.runs import checkpoints


@pytest.mark.parametrize(
    ("name", "engine"),
    [("noisy_environment", engine) for engine in ("individuals", "cohorts", "agents", "mean-field")]
    + [("fishing_evolution", "individuals")],
)
def test_it_ends_as_an_unbroken_run(name, engine, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_LEAST_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "_WORK_A_SAVE", 0)
    years = 5000 if engine == "mean-field" else 60
    scenario = evosim.load(name, {"nursery.capacity": 1000, "engine": engine, "years": years})
    reached = []

    def stop(done, total):
        if done > 5:
            reached.append(done)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evosim.run(scenario, checkpoint=tmp_path, progress=stop)
    (saved,) = tmp_path.iterdir()
    with np.load(saved, allow_pickle=False) as arrays:
        assert all(arrays[each].dtype != object for each in arrays)
    again = evosim.run(scenario, checkpoint=tmp_path, progress=lambda done, _: reached.append(done))
    assert reached[1] > reached[0] and not saved.exists()
    for table, whole in evosim.run(scenario).tables.items():
        pd.testing.assert_frame_equal(again.tables[table], whole)
