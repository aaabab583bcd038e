"""Bad input ends with status 2 and a message that names the cause, and writes nothing."""

import subprocess
import sys

import pytest

from evosim.scenario.catalogue import bundled

TEXT = bundled()["strikes_back"].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("nursery.capasity=10", "nursery.capasity: unknown key. Did you mean 'capacity'?"),
        ("yeers=10", "Did you mean 'years'?"),
        ("types.bienial.s=0.4", "Did you mean 'biennial'?"),
        ("types.biennial.seed=3", "belongs at the top of the file"),
        ("types.biennial.age={1=0.5,2=0.4}", "types.biennial.age: the shares must sum to 1"),
        ("types.biennial.age=51", "from 1 to 50"),
        ("types.biennial.age=1.5", "whole number"),
        ("types.biennial.s={1=0.5}", "no value for age 2"),
        ("types.biennial.s=-1", "types.biennial.s: must be a finite number above 0"),
        ("types.biennial.survival=0", "types.biennial.survival: must be above 0"),
        ("types.annual.start=[1,2]", "at most 1"),
        ("types.annual.start=[-1]", "types.annual.start.0: must be at least 0"),
        ("introductions.0.type=trienial", "introductions.0.type: there is no type 'trienial'"),
        ("introductions.0.year=61", "at most the last year, 60"),
        ("introductions.0.year=60 introductions.0.phase=bad", "the next bad year is 61"),
        ("introductions.0.count=1 introductions.0.density=1", "either 'density' or 'count'"),
        ("introductions.5.count=1", "position in the list"),
        ("nursery.capacity=100", "rounds to no fish"),
        ("c=nan", "c: must be a finite number"),
        ("c=inf", "c: must be a finite number"),
        ("c=true", "c: must be a finite number, or a formula in quotes, not true"),
        ("c=5", "introductions.0.phase: the resident does not cycle (it settles at a fixed"),
        ("c=20", "introductions.0.phase: the resident does not cycle"),
        ("c=0.5", "types.annual.start: at c = 0.5 the resident dies out"),
        ("nursery.capacity=1e16", "nursery.capacity: must be at most 1,000,000,000,000"),
        ("nursery.capacity=10.5", "nursery.capacity: must be a whole number"),
        ("nursery.capacity=1e12", "use --engine cohorts"),
        ("nursery.capacity=1e12 types.annual.start=[1e5] engine=cohorts", "counted exactly"),
        ("nursery.kind=riker", "nursery.kind: there is no nursery 'riker'. Did you mean 'ricker'?"),
        ("nursery.kind=hassell", "nursery.b: is required"),
        ("nursery.delta=4", "nursery.delta: belongs to the lake nursery"),
        ("nursery.kind=custom nursery.function=os.system", "a file never runs code"),
        ("mutations.0={from='annual',to='biennial',rate=2}", "mutations.0.rate: must be at most 1"),
        ("environment.autocorrelation=1", "environment.autocorrelation: must be below 1"),
        ("years=1e7", "years: must be at most 1,000,000"),
        ("seed=-1", "seed: must be at least 0"),
        ("engine=fast", "engine: must be 'individuals', 'cohorts', 'agents' or 'mean-field'"),
    ],
)
def test_bad_values(command, tmp_path, settings, words):
    flags = [f"--set={setting}" for setting in settings.split()]
    status, out, err = command("run", "strikes_back", *flags)
    assert (status, out) == (2, "")
    assert "Error: strikes_back: " in err
    assert words in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT.replace("years = 60", "years = = 60"), "line 5: years = = 60"),
        ('years = 1\ntitle = "open', "line 2"),
        ("", "years: is required"),
        ("format = 2\n" + TEXT, "Use a newer evosim"),
        (TEXT + "#" * 1_000_000, "at most 1,000,000 bytes"),
        (TEXT + "".join(f"[types.t{i}]\nage = 1\n" for i in range(99)), "at most 100 entries"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + "x" * 100, "not a text file"),
    ],
    ids=range(8),
)
def test_bad_files(command, tmp_path, content, words):
    (tmp_path / "mine.toml").write_text(content, encoding="utf-8")
    status, _, err = command("run", "mine.toml")
    assert status == 2
    assert "mine.toml: " in err
    assert words in err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["strikes_bak"], "Did you mean 'strikes_back'?"),
        (["."], "is a folder"),
        (["strikes_back", "--set", "c"], "KEY=VALUE"),
        (["strikes_back", "--threads", "0"], "threads must be"),
        (["strikes_back", "--seed", "one"], "--seed"),
        (["strikes_back", "--out", "taken/below"], "is not a folder"),
    ],
)
def test_bad_arguments(command, tmp_path, arguments, words):
    (tmp_path / "taken").touch()
    status, _, err = command("run", *arguments)
    assert status == 2
    assert words in err


@pytest.mark.parametrize(
    "arguments", [["--help"], ["scenarios"], ["run", "strikes_back", "--set=c=0"]]
)
def test_help_and_mistakes_import_nothing_heavy(arguments):
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "evosim", *arguments],
        capture_output=True,
        text=True,
    ).stderr
    imported = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "mesa", "matplotlib"}
