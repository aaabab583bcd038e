"""The small parts of the page. Users' text goes in as text, never as HTML or Markdown."""

import base64
import json
from collections.abc import Callable, Sequence
from typing import Any

import solara

from evosim.scenario.loading import LARGEST_FILE


def element(
    tag: str, classes: str = "", text: str | None = None, **attributes: str
) -> solara.Element:
    """An HTML element, to fill with a `with` block or with `text`.

    Its tag is fixed once it is shown, so one that takes the place of another tag needs a key.
    """
    children: Any = {} if text is None else {"children": [text]}
    return solara.v.Html(tag=tag, class_=classes, attributes=attributes, **children)


def card(title: str, classes: str) -> solara.Element:
    with element("section", f"card {classes}") as section:
        element("h2", text=title)
    return section


def button(label: str, icon: str, on_click: Callable[[], None], **look: object) -> None:
    solara.Button(label, icon_name=f"mdi-{icon}", on_click=on_click, depressed=True, **look)


@solara.component_vue("assets/field.vue")
def _Field(label: str, value: str, version: int, event_entered: Callable[..., None]) -> None: ...


def field(label: str, value: str, on_value: Callable[[str], None], version: int = 0) -> None:
    """A box for a value. A new `version` clears away what was typed, such as a refused value."""
    _Field(label=label, value=value, version=version, event_entered=on_value)


@solara.component
def Legend(entries: Sequence[tuple[str, str, str]]) -> None:
    """Entries are (shape, colour, text), and a shape is a class of the style sheet."""
    with element("div", "legend"):
        for shape, colour, text in entries:
            with element("span"):
                solara.v.Html(tag="i", class_=shape, style_=f"color: {colour}")
                element("span", text=text)


@solara.component_vue("assets/chart.vue")
def _Chart(option: str, label: str, pickable: bool, event_picked: Callable[..., None]) -> None: ...


def chart(
    option: dict[str, object], label: str, on_pick: Callable[[list[float]], None] | None = None
) -> None:
    # As one string, which Vue does not have to watch number by number.
    text = json.dumps(option, separators=(",", ":"), allow_nan=False)
    _Chart(option=text, label=label, pickable=bool(on_pick), event_picked=on_pick or _ignore)


def _ignore(_: object) -> None:
    pass


@solara.component_vue("assets/open_file.vue")
def _OpenFile(most_bytes: int, event_opened: Callable[..., None]) -> None: ...


def open_file(on_file: Callable[[str, bytes], None]) -> None:
    """Of a file that is too large, just enough is sent for it to be refused."""
    _OpenFile(
        most_bytes=LARGEST_FILE + 1,
        event_opened=lambda file: on_file(file["name"], base64.b64decode(file["base64"])),
    )


@solara.component_vue("assets/save_file.vue")
def SaveFile(file_name: str, text: str) -> None: ...


def picture(png: bytes, label: str) -> None:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    element("img", "picture", src=source, alt=label).key(label)


@solara.component_vue("assets/reveal.vue")
def Reveal() -> None:
    """Scrolls its card into view when it appears."""
