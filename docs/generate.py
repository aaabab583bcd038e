"""Write the manual's reference pages from the code.

With --check, fail if they are out of date. With --figures, redraw the gallery.
"""

import inspect
import re
import sys
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any, get_args, get_origin

import tomlkit
import typer.main
from PIL import Image
from pydantic.fields import FieldInfo

import evosim
from evosim.cli import make_app
from evosim.results.style import save_figure
from evosim.scenario import Scenario
from evosim.scenario.catalogue import bundled, question
from evosim.scenario.fields import Table
from evosim.scenario.nursery import KINDS, Nursery

NOTICE = "<!-- Written by docs/generate.py from the code. Change the code, then run it. -->"
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def inner_table(annotation: Any) -> type[Table] | None:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(inner_table, get_args(annotation))), None)


def bounds(constraints: Any) -> Iterator[str]:
    """The limits on a number, wherever in its annotation they stand."""
    for each in constraints:
        for name, sign in BOUNDS.items():
            if isinstance(limit := getattr(each, name, None), int | float):
                yield f"{sign} {spelt(limit)}"
        if get_origin(each) is not tuple:
            yield from bounds([*getattr(each, "metadata", []), *get_args(each)])


def spelt(limit: float) -> str:
    if limit == 2**63:
        return "2⁶³"
    return f"{limit:g}".replace("e+0", "e").replace("e+", "e")


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if not isinstance(field.default, bool | int | float | str):
        return ""
    return f"`{tomlkit.item(field.default).as_string()}`"


def key_table(fields: dict[str, FieldInfo]) -> str:
    rows = [
        [
            f"`{field.alias or name}`",
            default(field),
            ", ".join(bounds([*field.metadata, field.annotation])),
            field.description or "",
        ]
        for name, field in fields.items()
    ]
    return table(["Key", "Default", "Range", "Meaning"], rows)


def nursery_sections() -> Iterator[str]:
    yield "## `[nursery]`"
    yield "Every nursery has a `kind`, and:"
    yield key_table({"capacity": Nursery.model_fields["capacity"]})
    for kind, spec in KINDS.items():
        yield f'### `kind = "{kind}"`'
        yield inspect.getdoc(spec) or ""
        if own := {k: f for k, f in spec.model_fields.items() if k not in Nursery.model_fields}:
            yield key_table(own)


def table_sections(spec: type[Table], path: str) -> Iterator[str]:
    described: dict[type[Table], list[str]] = {}
    for name, field in spec.model_fields.items():
        if inner := inner_table(field.annotation):
            suffix = ".NAME" if get_origin(field.annotation) is dict else ""
            heading = f"[{path}{name}{suffix}]"
            is_list = get_origin(field.annotation) is tuple
            described.setdefault(inner, []).append(f"[{heading}]" if is_list else heading)
    for inner, headings in described.items():
        if issubclass(inner, Nursery):
            yield from nursery_sections()
            continue
        yield f"{'###' if path else '##'} {', '.join(f'`{heading}`' for heading in headings)}"
        yield key_table(inner.model_fields)
        yield from table_sections(inner, f"{headings[0].strip('[]')}.")


def keys_page() -> Iterator[str]:
    yield "# Scenario keys"
    yield "[Scenarios](scenarios.md) shows how to write and change them."
    yield "## At the top of the file"
    yield key_table(Scenario.model_fields)
    yield from table_sections(Scenario, "")


def commands_page() -> Iterator[str]:
    yield "# Commands and functions"
    yield (
        "Results go to standard output, and progress to standard error. The exit status is 2 for "
        "input that is refused, 1 for work that could not be finished, and 130 after Ctrl-C."
    )
    group: Any = typer.main.get_command(make_app())
    for name, command in group.commands.items():
        yield f"## `evosim {name}`"
        yield inspect.cleandoc(command.help)
        yield table(["Argument", "Meaning"], [argument_row(each) for each in command.params])
    yield "## Python"
    yield "These names are the public interface. Everything in evosim's submodules may change."
    for name in evosim.__all__:
        yield f"### `evosim.{name}`"
        yield from described(name, getattr(evosim, name))


def gallery_page() -> Iterator[str]:
    yield "# Gallery"
    yield (
        "These scenarios come with evosim. `evosim run NAME` gives the figure, and "
        "`evosim scenarios NAME --copy mine.toml` a file to edit."
    )
    for name, path in bundled().items():
        lines = path.read_text(encoding="utf-8").splitlines()[1:]
        about = [line[2:] for line in takewhile(lambda line: line.startswith("#"), lines)]
        yield f"## {question(path)}"
        yield f"`{name}`. " + "\n".join(f"`{a.strip()}`" if a[0] == " " else a for a in about)
        yield f"![The run of {name}](images/gallery/{name}.png)"


def draw_gallery() -> None:
    for name in bundled():
        path = Path(__file__).with_name("images") / "gallery" / f"{name}.png"
        save_figure(evosim.run(name).plot(), path, dpi=100)
        Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def argument_row(argument: Any) -> list[str]:
    is_option = argument.param_type_name == "option"
    words = [argument.opts[0] if is_option else "", argument.metavar or ""]
    shown = " ".join(filter(None, words)) or argument.name.upper()
    has_default = is_option and not argument.is_flag and argument.default is not None
    suffix = f" Default: {argument.default}." if has_default else ""
    return [f"`{shown}`", f"{argument.help}{suffix}"]


def described(name: str, value: Any) -> Iterator[str]:
    if inspect.isfunction(value) or name == "SalmonModel":
        signature = inspect.signature(value)
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        call = str(signature.replace(parameters=bare, return_annotation=signature.empty))
        yield f"`{name}{call.replace(repr(evosim.Fish), 'Fish')}`"
    prose, _, attributes = (inspect.getdoc(value) or "").partition("\n\nAttributes:")
    yield prose
    if attributes:
        pairs = re.split(r"\n {4}(\w+): ", attributes)[1:]
        rows = [
            [f"`{a}`", " ".join(b.split())] for a, b in zip(pairs[::2], pairs[1::2], strict=True)
        ]
        yield table(["Attribute", "Meaning"], rows)


def main() -> None:
    if "--figures" in sys.argv:
        draw_gallery()
    pages = {"keys.md": keys_page, "commands.md": commands_page, "gallery.md": gallery_page}
    for name, page in pages.items():
        path, text = Path(__file__).with_name(name), "\n\n".join([NOTICE, *page()]) + "\n"
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"docs/{name} is out of date. Run: python docs/generate.py")


if __name__ == "__main__":
    main()
