"""All that commands print. Results go to standard output, and the rest to standard error."""

import io
import json
import logging
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

from evosim.progress import Progress
from evosim.text import printable

_QUIET_SECONDS = 1.5
_SECONDS_BETWEEN_LOG_LINES = 10.0


def prepare_streams() -> None:
    """A terminal that lacks a character in a title must not stop the program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    width = min(shutil.get_terminal_size().columns, 110)
    for line in map(printable, text.split("\n")):
        is_prose = sys.stdout.isatty() and "  " not in line  # columns are left as they are
        options: Any = {"break_long_words": False, "break_on_hyphens": False}
        print(textwrap.fill(line, width, subsequent_indent="  ", **options) if is_prose else line)
    sys.stdout.flush()


def note(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def fail(message: str, status: int) -> NoReturn:
    note(f"Error: {message}")
    sys.exit(status)


def report(
    story: str, summary: Mapping[str, object], folder: Path | None, *, as_json: bool
) -> None:
    """End a command: with its story, or with one JSON object."""
    if as_json:
        where = {} if folder is None else {"folder": str(folder)}
        print(json.dumps({**summary, **where}, indent=2, allow_nan=False))
        return
    if story:
        say(story)
    if folder is not None:
        say(f"The files are in {printable(str(folder))}")


def show_notes() -> None:
    """Print what evosim logs: that it is compiling, though only once, and how work goes on."""

    class Notes(logging.Handler):
        said_compiling = False

        def emit(self, record: logging.LogRecord) -> None:
            is_compiling = record.name == "evosim.compiling"
            if not (is_compiling and self.said_compiling):
                note(record.getMessage())
            self.said_compiling |= is_compiling

    log = logging.getLogger("evosim")
    log.setLevel(logging.INFO)
    log.handlers = [Notes()]


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    """A `progress(done, total)` that shows the time left, once the work proves to be long."""
    with ExitStack() as stack:
        show: Progress | None = None
        first: tuple[float, int] | None = None

        def progress(done: int, total: int) -> None:
            nonlocal show, first
            first = first or (time.monotonic(), done)  # the first call comes after compiling
            if show is None and done < total and time.monotonic() - first[0] > _QUIET_SECONDS:
                show = _bar(stack, unit) if sys.stderr.isatty() else _log_lines(unit, *first)
            if show is not None:
                show(done, total)

        yield progress


def _bar(stack: ExitStack, unit: str) -> Progress:
    from rich import progress as rich
    from rich.console import Console

    bar = rich.Progress(
        rich.BarColumn(),
        rich.TextColumn(f"{{task.completed:,}} of {{task.total:,}} {unit},"),
        rich.TimeRemainingColumn(),
        rich.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=1)
    stack.enter_context(bar)
    return lambda done, total: bar.update(task, completed=done, total=total)


def _log_lines(unit: str, began: float, already: int) -> Progress:
    """A log file gets a line now and then instead of a bar."""
    due = 0.0

    def show(done: int, total: int) -> None:
        nonlocal due
        now = time.monotonic()
        if now >= due and already < done < total:
            due = now + _SECONDS_BETWEEN_LOG_LINES
            left = (now - began) * (total - done) / (done - already)
            note(f"{done:,} of {total:,} {unit}, about {left:,.0f} s left")

    return show
