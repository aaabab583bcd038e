"""Mothers and fathers are picked with exactly their chances."""

import numpy as np
import pytest
from scipy import stats

from evosim.engines.individuals.layout import FATHER, LARGEST_PAGE, PAGE, TASK, FishColumns
from evosim.engines.individuals.mating import _index, _pick_fathers
from evosim.engines.individuals.picking import pick_by_weight, pick_evenly
from evosim.engines.individuals.tallying import weigh
from evosim.jit import kernel
from evosim.sampling.generator import fill_words, open_stream

LEAST_P = 1e-4


@kernel
def count_mothers(task, page, weights, clutch, counts):
    """Each row of `counts` is for one place in the clutch, counted round."""
    if len(weights):
        weigh(page, weights)
    for _ in range(8_000_000 // (clutch + 50)):
        if len(weights):
            pick_by_weight(task, weights, page, clutch, task.weights[:])
        else:
            pick_evenly(task, page.count, clutch)
        for i in range(clutch):
            counts[i % len(counts), task.picks[i]] += 1


@kernel
def draw_fathers(stream, fathers, headers, fish, pages, places):
    _index(fathers, fathers[-1].up_to)
    fill_words(stream, pages)
    _pick_fathers(stream, fathers, headers, fish, pages, places)


def new_task():
    tasks = np.zeros(1, TASK)
    open_stream(tasks["stream"][0], 1, 0, 0, 0, 0, 0)
    return tasks[0]


def mothers_picked(mothers, clutch, weights=()):
    page, counts = np.zeros(1, PAGE)[0], np.zeros((min(clutch, 4), LARGEST_PAGE), np.int64)
    page["count"] = mothers
    task, weights = new_task(), np.array(weights, np.float32)
    count_mothers(task, page, weights, clutch, counts)
    if len(weights):
        assert (task["weights"][:clutch] == weights[task["picks"][:clutch]]).all()
    assert not counts[:, mothers:].any()
    return counts[:, :mothers]


def assert_in_proportion(counts, weights):
    weights = np.array(weights, float)
    assert not counts[..., weights == 0].any()
    expected = counts.sum(axis=-1, keepdims=True) * weights[weights > 0] / weights.sum()
    assert np.min(stats.chisquare(counts[..., weights > 0], expected, axis=-1).pvalue) > LEAST_P


# Without its rejection step, the method would favour some of 1,900 mothers by 3%.
@pytest.mark.parametrize(("mothers", "clutch"), [(2, 1), (3, 7), (1900, 2048), (2048, 2045)])
def test_evenly(mothers, clutch):
    assert_in_proportion(mothers_picked(mothers, clutch), np.ones(mothers))


@pytest.mark.parametrize(
    ("weights", "clutch"),
    [
        ([0, 1, 0.5, 0, 2, 0], 9),
        (np.linspace(0.4, 0.6, 2048), 2048),
        ([1.0] + [0.09] * 99 + [0], 500),  # on each side of the switch to a search
        ([1.0] + [0.1] * 99 + [0], 500),
        ([0] * 1000 + [3e-30, 1e-30] + [0] * 1000, 100),
    ],
)
def test_by_weight(weights, clutch):
    assert_in_proportion(mothers_picked(len(weights), clutch, weights), weights)


def test_fathers_by_the_weight_of_their_page():
    counts, each = np.array([3, 5, 1, 2, 4, 2]), np.array([0, 1, 0.01, 0.02, 3, 0])
    fathers, headers = np.zeros(6, FATHER), np.zeros(6, PAGE)
    fish = FishColumns(*[np.zeros((6, 0))] * len(FishColumns._fields))
    fish = fish._replace(traits=np.zeros((6, 0, 0)))
    fathers["page"], fathers["count"] = np.arange(6)[::-1], counts
    fathers["up_to"] = np.cumsum(counts * each)
    pages, places = np.zeros((2, 2_000_000), np.uint64)
    draw_fathers(new_task()["stream"], fathers, headers, fish, pages, places)
    weights = ((np.arange(5) < counts[:, np.newaxis]) * each[:, np.newaxis])[::-1]
    assert_in_proportion(
        np.bincount((5 * pages + places).astype(int), minlength=30), weights.ravel()
    )
