import queue
import threading

import pytest

import evosim
from evosim.dashboard.runner import Runner
from evosim.dashboard.session import Session
from evosim.dashboard.setup import Setup


class Watched(Runner):
    def __init__(self):
        self.views = queue.Queue()
        setup = Setup.of("test", evosim.load("strikes_back", {"engine": "cohorts", "years": 8}))
        super().__init__(setup, lambda: self.views.put(self.view))

    def until(self, holds):
        """The finished views from now to the first of which `holds` is true."""
        seen = []
        while not (seen and holds(seen[-1])):
            if not (view := self.views.get(timeout=300)).working:
                seen.append(view)
        return seen


@pytest.fixture
def runner():
    runner = Watched()
    runner.start()
    runner.until(lambda view: view.frame)
    yield runner
    runner.close()


def test_playing_shows_every_year_and_stops_at_the_last(runner):
    runner.play()
    views = runner.until(lambda view: not view.playing)
    assert sorted({view.frame.year for view in views}) == [1, 2, 3, 4, 5, 6, 7, 8]
    runner.play(to_the_end=True)
    assert runner.until(lambda view: not view.playing)[-1].frame.year == 16


def test_a_refusal_or_a_fault_is_shown_and_the_next_order_obeyed(runner, caplog):
    runner.order(lambda session: session.turn({"s": -1}))
    assert "types.biennial.s" in runner.until(lambda view: view.problem)[-1].problem
    runner.order(lambda session: 1 / 0)
    assert "ZeroDivisionError" in runner.until(lambda view: view.refusals == 2)[-1].problem
    assert "ZeroDivisionError" in caplog.text
    runner.order(Session.step)
    assert runner.until(lambda view: view.frame.year == 1)[-1].problem == ""


def test_only_the_last_place_of_a_moving_slider_is_played(runner):
    gate, obeyed = threading.Event(), []
    runner.order(lambda _: gate.wait())
    for topic, value in [("s", 1), ("s", 2), ("s", 3), ("c", 4), (None, 5), (None, 6)]:
        runner.order(lambda _, value=value: obeyed.append(value), topic)
    gate.set()
    runner.until(lambda _: 6 in obeyed)
    assert obeyed == [3, 4, 5, 6]


def test_closing_ends_the_thread_even_in_a_long_replay(runner):
    def replay_for_long(session):
        session.open(session.setup.changed({"years": 1_000_000}), 1_000_000)

    runner.order(replay_for_long)
    assert runner.until(lambda view: view.replayed)[-1].replayed[1] == 1_000_000
    runner.close()
    runner._thread.join(60)
    assert not runner._thread.is_alive()
    assert runner.view.frame.year == 0
