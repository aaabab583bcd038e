"""A formula is data. It has Python's value, or is refused with its place marked."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evosim
from evosim.engines.individuals import formulas as by_page
from evosim.engines.individuals.layout import FishColumns, Stretch
from evosim.model import programs
from evosim.model.rates import SEEN, S, make_rates
from evosim.scenario.formulas import Formula

STOCK = {
    "years": 10,
    "seed": 1,
    "c": 4,
    "parameters": {"decline": 0.5, "mesh": [1.0, 2.0, 3.0]},
    "nursery": {"kind": "ricker", "capacity": 2000},
    "types": {"a": {"resident": True, "age": 1}},
}
IN_PYTHON = {
    name: getattr(math, name) for name in ("exp", "log", "sqrt", "floor", "sin", "cos", "pi")
}
IN_PYTHON |= {
    "logistic": lambda v: 1 / (1 + math.exp(-v)),
    "clip": lambda v, a, b: min(max(v, a), b),
}
ONE = [
    "-{}",
    "(not {})",
    *(f"{name}({{}})" for name in ["exp", "log", "sqrt", "abs", "floor", "sin", "cos", "logistic"]),
]
TWO = [f"{{}} {sign} {{}}" for sign in ["+", "-", "*", "/", "%", "**"]] + [
    "min({}, {})",
    "max({}, {})",
]
TWO += [f"({{}} {sign} {{}})" for sign in ["+", "<", "<=", ">", ">=", "==", "!=", "and", "or"]]
THREE = ["({} if {} else {})", "clip({}, {}, {})", "({} < {} <= {})"]
FORMULAS = st.recursive(
    st.sampled_from(["z", "age", "year", "mesh", "decline", "pi", "2", "0.25", "1e-1", "0"]),
    lambda inner: st.one_of(
        *(
            st.builds(str.format, st.sampled_from(forms), *[inner] * count)
            for count, forms in enumerate((ONE, TWO, THREE), 1)
        )
    ),
    max_leaves=8,
)


@settings(max_examples=400)
@given(FORMULAS, st.sampled_from([-1.5, 0.0, 0.75, 3.0]))
def test_all_three_evaluators_give_python_s_value(text, z):
    seen = {"z": z, "age": 1.0, "year": 1.0, "mesh": 2.0, "decline": 0.5}
    try:
        known = float(eval(text, IN_PYTHON | seen))
    except (ArithmeticError, ValueError, TypeError):
        return
    if not abs(known) < 1e6:
        return
    near = pytest.approx(known, rel=1e-9, abs=1e-9)
    assert Formula(text.replace("**", "^")).value(seen) == near
    changes = {"types.a.traits.z.start": 0, "types.a.s": f"1 if year < 1 else ({text}) + 0 * z"}
    rates, variables = make_rates(evosim.load(STOCK, changes)), np.zeros(SEEN)
    variables[[programs.YEAR, programs.AGE, programs.FIRST_TRAIT]] = 1, 1, z
    assert programs.evaluate(rates.evaluator, rates.code, variables) == near
    none, stack = np.empty((1, 0), np.uint64), np.zeros((30, 40))
    fish = FishColumns(none, none, np.full((1, 1, 32), z, np.float32), none, none, none)
    by_page.fish_rate(rates, (S, 0, 1, 1, 1.0, 0.0), fish, Stretch(0, 0, 32), stack, variables)
    assert stack[0, 0] == stack[0, 31] == near


def test_the_vector_exponential():
    points = np.random.default_rng(1).uniform(-700, 700, 2000) * np.repeat([1, 1e-3], 1000)
    np.testing.assert_allclose([by_page.exp(x) for x in points], np.exp(points), rtol=5e-16)
    assert [by_page.exp(x) for x in (0.0, -1e9, 1e9)] == [1, 0, math.inf]
    assert math.isnan(by_page.exp(math.nan))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("ln(Exp(x))", 3),
        ("ifelse(x > 2, 1, 0)", 1),
        ("2 × x − 1e−1", 5.9),
        ("x² + .5", 9.5),
        ("x ≥ 3 && lambda", 7),
        ("+".join(["1"] * 900), 900),
    ],
)
def test_formulas_as_people_type_them(text, value):
    assert Formula(text).value({"x": 3, "lambda": 7}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "words", "marked"),
    [
        ("2age", "write 2 * age", "a"),
        ("0,5 * age", "write 0.5", "0"),
        ("exp(-0,5 * age)", "write 0.5", "0"),
        ("1 if age = 1 else 2", "write ==", "="),
        ("age.real", "no attributes", "."),
        ("mesh[0]", "no indexing", "["),
        ("__import__('os')", "no text", "'"),
        ("open(age)", "is no function", "o"),
        ("1 + declin", "Did you mean 'decline'", "d"),
        ("e^age", "write exp", "e"),
        ("2 * x", "'x' cannot be used in this key", "x"),
        ("(1 + age", "not closed", "("),
        ("age(1)", "age * (", "a"),
        ("1 // age", "not complete", "/"),
        ("(" * 50 + "1" + ")" * 50, "nested", "("),
        ("-" * 60 + "age", "nested", "-"),
    ],
)
def test_what_is_refused_has_its_place_marked(text, words, marked):
    with pytest.raises(evosim.InputError) as error:
        evosim.load(STOCK, {"types.a.s": text})
    message, shown, marker = str(error.value).split("\n")
    assert "types.a.s" in message and words in message and shown[marker.index("^")] == marked


@pytest.mark.parametrize(("text", "words"), [("9^9^9^9", "gives inf"), ("1" + " " * 2000, "2,000")])
def test_a_vast_formula_ends_at_once(text, words):
    with pytest.raises(evosim.InputError, match=words):
        evosim.load(STOCK, {"c": text})


def test_no_text_crashes_the_parser():
    rng, valid = random.Random(1), 0
    pieces = (
        "age year 1 2.5 1e999 ( ) ( ) + - * / ^ ** % , < == = if else and not or exp min clip "
        ". [ ² é \\ #"
    )
    for _ in range(6000):
        text = rng.choice(["", " "]).join(rng.choices(pieces.split(), k=rng.randint(1, 8)))
        try:
            formula = Formula(text)
        except ValueError:
            continue
        valid += formula.value(dict.fromkeys(formula.names, 1.5)).shape == ()
    assert valid > 200


@pytest.mark.parametrize("engine", ["cohorts", "individuals", "agents", "mean-field"])
@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("c", "4 - 5 * (year == 5)", "in year 5.* gives -1"),
        (
            "types.a.sea_survival",
            "0.5 * size * mesh",
            "in year 2.* gives 1.5, where size = 1, mesh = 3",
        ),
        ("types.a.viability", "1 + x * (year == 3)", "in year 3.* where x = "),
        ("harvest.rate", "sqrt(3 - year) * returns / 1e4", "in year 4.* no number, where returns"),
        ("nursery.survival", "exp(-x) + (year > 6)", "in year 7.* where x = "),
    ],
)
def test_a_value_out_of_range_names_the_key_the_year_and_the_variables(engine, key, text, words):
    changes = {key: text, "nursery.kind": "formula" if "nursery" in key else "ricker"}
    with pytest.raises(evosim.InputError, match=f"{key}: {words}"):
        evosim.run(evosim.load(STOCK, changes), engine=engine)


@pytest.mark.parametrize("engine", ["individuals", "agents", "mean-field"])
def test_a_trait_out_of_range_is_named(engine):
    changes = {"types.a.traits.z": {"start": 1, "genetic_sd": 1}, "types.a.s": "z"}
    with pytest.raises(evosim.InputError, match=r"types.a.s: in year 0.* where z = -"):
        evosim.run(evosim.load(STOCK, changes), engine=engine)


def test_a_batch_that_meets_a_wrong_value_keeps_its_rows(tmp_path):
    scenario = evosim.load(STOCK, {"harvest.rate": "0.1 if returns < 745 else 2"})
    with pytest.raises(Exception, match=r"Replicate \d+ failed.*harvest.rate") as error:
        evosim.batch(
            scenario, sweep={"nursery.capacity": [500, 1900]}, replicates=200, out=tmp_path
        )
    assert len(error.value.study.outcomes) == len(evosim.read(tmp_path).outcomes) >= 200


def test_a_misspelt_parameter_is_refused_and_a_scenario_saves_as_typed(tmp_path):
    with pytest.raises(evosim.InputError, match="Did you mean 'decline'"):
        evosim.load(STOCK, {"parameters.declin": 1})
    scenario = evosim.load(STOCK, {"c": "4 × Exp(−decline / mesh)"})
    assert (
        evosim.read(evosim.run(scenario, engine="cohorts").save(tmp_path)).scenario.c == scenario.c
    )
