"""The command line: arguments in, words out."""

import atexit
import gc
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

import evosim
from evosim.cli.output import fail, prepare_streams, show_notes
from evosim.errors import EvosimError, InputError

# The module of each command. It is imported only when chosen.
COMMANDS = {
    **dict.fromkeys(("run", "batch", "rare"), "simulating"),
    **dict.fromkeys(("predict", "bifurcate", "regions", "basins", "adapt"), "theory"),
    **dict.fromkeys(("fit", "project"), "stocks"),
    **dict.fromkeys(("scenarios", "app"), "browsing"),
}


def make_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # Rich would read brackets in users' text as markup
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_options)
    for name in names:
        command = getattr(import_module(f"evosim.cli.{COMMANDS[name]}"), f"{name}_command")
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"evosim {evosim.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate fish that spawn once and die, beside the theory. Try: evosim run strikes_back"""


def _collect_seldom() -> None:
    """Looking for garbage during the big imports, and at exit, takes a third of a short command."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main() -> None:
    _collect_seldom()
    prepare_streams()
    show_notes()
    chosen = tuple(name for name in COMMANDS if [name] == sys.argv[1:2])
    try:
        make_app(chosen or COMMANDS)(prog_name="evosim")
    except InputError as error:
        fail(str(error), status=2)
    except EvosimError as error:
        fail(str(error), status=1)
    except MemoryError:
        fail("This machine ran out of memory. Try a smaller capacity, or --engine cohorts.", 1)
    except KeyboardInterrupt:
        fail("Interrupted.", status=130)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        fail(f"{place}{error.strerror or error}.", status=1)
