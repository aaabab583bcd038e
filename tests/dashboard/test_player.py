import queue
import threading

import pytest

import evosim
from evosim.dashboard.player import Player
from evosim.dashboard.session import Session
from evosim.dashboard.setup import Setup


class Watched(Player):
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
def player():
    player = Watched()
    player.start()
    player.until(lambda view: view.frame)
    yield player
    player.close()


def test_playing_shows_every_year_and_stops_at_the_last(player):
    player.play()
    views = player.until(lambda view: not view.playing)
    assert sorted({view.frame.year for view in views}) == [1, 2, 3, 4, 5, 6, 7, 8]
    player.play(to_the_end=True)
    assert player.until(lambda view: not view.playing)[-1].frame.year == 16


def test_a_refusal_or_a_fault_is_shown_and_the_next_order_obeyed(player, caplog):
    player.order(lambda session: session.turn({"s": -1}))
    assert "types.biennial.s" in player.until(lambda view: view.problem)[-1].problem
    player.order(lambda session: 1 / 0)
    assert "ZeroDivisionError" in player.until(lambda view: view.refusals == 2)[-1].problem
    assert "ZeroDivisionError" in caplog.text
    player.order(Session.step)
    assert player.until(lambda view: view.frame.year == 1)[-1].problem == ""


def test_only_the_last_place_of_a_moving_slider_is_played(player):
    gate, obeyed = threading.Event(), []
    player.order(lambda _: gate.wait())
    for topic, value in [("s", 1), ("s", 2), ("s", 3), ("c", 4), (None, 5), (None, 6)]:
        player.order(lambda _, value=value: obeyed.append(value), topic)
    gate.set()
    player.until(lambda _: 6 in obeyed)
    assert obeyed == [3, 4, 5, 6]


def test_closing_ends_the_thread_even_in_a_long_replay(player):
    def replay_for_long(session):
        session.open(session.setup.changed({"years": 1_000_000}), 1_000_000)

    player.order(replay_for_long)
    assert player.until(lambda view: view.replayed)[-1].replayed[1] == 1_000_000
    player.close()
    player._thread.join(60)
    assert not player._thread.is_alive()
    assert player.view.frame.year == 0
