"""A thread that owns a session: it obeys orders, plays in time, and publishes what to show."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from evosim.dashboard.session import Frame, Session
from evosim.dashboard.setup import Setup
from evosim.errors import EvosimError

USUAL_SPEED = 10.0  # years a second
_FRAME_SECONDS, _LONGEST_FRAME_SECONDS = 1 / 12, 0.3
_SECONDS_BETWEEN_REPORTS = 0.4
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class View:
    setup: Setup
    frame: Frame | None = None  # of an earlier setup while a replay is under way
    playing: bool = False
    speed: float = USUAL_SPEED
    replayed: tuple[int, int] | None = None  # (done, total) years of a long replay
    problem: str = ""
    refusals: int = 0
    working: bool = False  # on an order


def explain(error: Exception) -> str:
    """A failure in words for the page. One that evosim did not foresee is also logged."""
    if isinstance(error, EvosimError):
        return str(error)
    if isinstance(error, MemoryError):
        return "This machine ran out of memory. Try a smaller capacity, or the cohorts engine."
    _log.error("The dashboard met a fault.", exc_info=error)
    return f"evosim met a fault of its own, which the terminal shows in full: {error!r}"


class Runner:
    """Its methods return at once. `on_view` is called, from its thread, when `view` is new."""

    def __init__(self, setup: Setup, on_view: Callable[[], None]) -> None:
        self.view, self._on_view = View(setup), on_view
        self._orders: deque[tuple[str | None, Callable[[Session], None]]] = deque()
        self._wake = threading.Condition()
        self._closed = False
        self._speed, self._pace = USUAL_SPEED, 0.0  # the pace is 0 when paused
        self._began = self._due = 0.0  # when this frame began, and when the next year is due
        self._problem, self._refusals = "", 0
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        with self._wake:
            self._closed = True
            self._wake.notify()

    def order(self, action: Callable[[Session], None], topic: str | None = None) -> None:
        """Of orders in a row on one topic, as from a slider, only the last need be obeyed."""
        with self._wake:
            if topic and self._orders and self._orders[-1][0] == topic:
                self._orders.pop()
            self._orders.append((topic, action))
            self._wake.notify()

    def order_paused(self, action: Callable[[Session], None]) -> None:
        self.pause()
        self.order(action)

    def play(self, *, to_the_end: bool = False) -> None:
        self.order(partial(self._simulate, to_the_end))

    def pause(self) -> None:
        self.order(self._pause)

    def set_speed(self, speed: float) -> None:
        self.order(partial(self._set_speed, speed))

    def dismiss_problem(self) -> None:
        self.order(lambda _: None)

    def _simulate(self, to_the_end: bool, session: Session) -> None:
        session.step()
        self._pace = math.inf if to_the_end else self._speed
        self._due = time.monotonic() + 1 / self._pace

    def _pause(self, _: Session) -> None:
        self._pace = 0.0

    def _set_speed(self, speed: float, _: Session) -> None:
        self._speed, self._pace = speed, self._pace and speed

    def _serve(self) -> None:
        try:
            session = Session(self.view.setup)
        except Exception as error:
            self._show(View(self.view.setup, problem=explain(error)))
            return
        while not self._closed:
            self._obey(session)
            try:
                if self._advance(session):
                    self._publish(session, session.frame())
                    self._wait()
            except Exception as error:
                self._pace = 0.0
                self._refuse(error)
                self._publish(session, self.view.frame)
                self._wait()
        session.close()

    def _obey(self, session: Session) -> None:
        while True:
            with self._wake:
                if not self._orders:
                    return
                _, action = self._orders.popleft()
            self._problem = ""
            if not self.view.working:
                self._show(replace(self.view, working=True))
            try:
                action(session)
            except Exception as error:
                self._refuse(error)

    def _refuse(self, error: Exception) -> None:
        self._problem, self._refusals = explain(error), self._refusals + 1

    def _advance(self, session: Session) -> bool:
        """Play the years that are due. False if an order came before there was a year to show."""
        if session.reached < session.year:
            return self._catch_up(session)
        now = self._began = time.monotonic()
        # A machine that falls behind shows each year late. Only high speeds make up for lost time.
        is_fast = self._pace * _FRAME_SECONDS > 1
        self._due = max(self._due, now - _LONGEST_FRAME_SECONDS if is_fast else now)
        while self._pace and not session.finished and self._due <= now:
            session.step()
            session.play_year()
            self._due += 1 / self._pace
            if time.monotonic() - now > _LONGEST_FRAME_SECONDS:
                break
        return True

    def _catch_up(self, session: Session) -> bool:
        reported = time.monotonic()
        while session.reached < session.year:
            session.play_year()
            if self._orders or self._closed:
                return False
            if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
                self._publish(session, self.view.frame, (session.reached, session.year))
                reported = time.monotonic()
        return True

    def _wait(self) -> None:
        next_frame = max(self._due, self._began + _FRAME_SECONDS)
        seconds = next_frame - time.monotonic() if self._pace else None
        with self._wake:
            self._wake.wait_for(lambda: self._orders or self._closed, seconds)

    def _publish(
        self, session: Session, frame: Frame | None, replayed: tuple[int, int] | None = None
    ) -> None:
        if session.finished:
            self._pace = 0.0
        state = self._pace > 0, self._speed, replayed, self._problem, self._refusals
        self._show(View(session.setup, frame, *state))

    def _show(self, view: View) -> None:
        self.view = view
        if not self._closed:
            self._on_view()
