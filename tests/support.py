"""What tests of every area share. Import it as `tests.support`."""

import subprocess
import sys

import evosim
from evosim.engines.choice import engine_class
from evosim.engines.streams import StreamKey
from evosim.model.model import make_model


def cli(*arguments, cwd, **options):
    """Run the real command, as a user would."""
    return subprocess.run(
        [sys.executable, "-m", "evosim", *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        **options,
    )


def played(engine, scenario, overrides=None, *, seed=1, replicate=0):
    """An engine that has played all the years of a scenario."""
    return next(replicates(engine, scenario, overrides, [replicate], seed=seed))


def replicates(engine, scenario, overrides, numbers, *, seed=1):
    model = make_model(evosim.load(scenario, overrides))
    for number in numbers:
        fish = engine_class(engine, model.scenario)(model, StreamKey(seed, 0, number))
        fish.advance(model.scenario.years)
        yield fish
