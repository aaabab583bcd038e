"""The generators give their published answers, and named streams are unrelated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evosim.sampling.environment import ON_SIZE, Noise, draw_luck
from evosim.sampling.generator import (
    StreamKey,
    fill_words,
    new_stream,
    open_stream,
    split_mix,
    uniform,
)

names = st.tuples(*[st.integers(0, 2**63 - 1)] * 6)


def opened(*name):
    stream = new_stream()
    open_stream(stream, *name)
    return stream


def effects(years, sigma, autocorrelation, replicate=0):
    out, noise = np.zeros((years + 1, 4)), Noise(sigma, autocorrelation, ON_SIZE, 0.0, 0.0)
    draw_luck(new_stream(), StreamKey(1, 0, replicate), noise, 0, out)
    return out[:, ON_SIZE]


def test_philox_gives_the_known_answer_of_random123():
    assert opened(0, 0, 0, 0, 0, 0).tolist() == [
        0x16554D9ECA36314C,
        0xDB20FE9D672D0FDC,
        0xD7E772CEE186176B,
        0x7E68B68AEC7BA23B,
    ]


@given(names)
def test_a_stream_is_numpys_sfc64_started_by_numpys_philox(name):
    seed, point, *counter = name
    # NumPy adds 1 to the counter before it draws.
    before = (sum(word << 64 * i for i, word in enumerate(counter)) - 1) % 2**256
    state = np.random.Philox(key=seed + (point << 64), counter=before).random_raw(4)
    theirs = np.random.SFC64()
    theirs.state = theirs.state | {"state": {"state": state}}

    stream = opened(*name)
    assert [uniform(stream) for _ in range(20)] == np.random.Generator(theirs).random(20).tolist()


def test_split_mix_gives_the_known_answer():
    words = np.zeros(3, np.uint64)
    split_mix(np.uint64(1234567), np.uint64(0x9E3779B97F4A7C15), words)
    assert words.tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_bulk_words_are_uniform_in_pairs():
    stream, words = opened(1, 2, 3, 4, 5, 6), np.zeros((500, 2048), np.uint64)
    for row in words:
        fill_words(stream, row)
    for digits in (words >> 60, words & 15):
        pairs = 16 * digits[:, ::2] + digits[:, 1::2]
        assert stats.chisquare(np.bincount(pairs.ravel().astype(int))).pvalue > 1e-4


def test_neighbouring_names_share_no_stream():
    words = np.zeros((3**6, 50), np.uint64)
    for row, name in zip(words, np.ndindex(*[3] * 6), strict=True):
        fill_words(opened(*name), row)
    assert len(np.unique(words)) == words.size


def test_year_0_has_no_effect_and_a_longer_series_begins_with_the_shorter():
    short = effects(10, 0.3, 0.5)
    assert short[0] == 0
    assert short.tolist() == effects(30, 0.3, 0.5)[:11].tolist()


@pytest.mark.parametrize("autocorrelation", [0.0, 0.9, -0.6])
def test_year_effects_are_stationary_from_year_1(autocorrelation):
    count, sigma = 20_000, 0.4
    series = np.array([effects(4, sigma, autocorrelation, r)[1:] for r in range(count)]) / sigma
    expected = autocorrelation ** np.abs(np.subtract.outer(range(4), range(4)))
    error = np.sqrt((1 + expected**2) / count)  # of the mean product of two standard normals
    assert (np.abs(series.T @ series / count - expected) < 4 * error).all()
    assert (np.abs(series.mean(axis=0)) < 4 / np.sqrt(count)).all()
