"""The real command, and a real Chromium that may talk to nothing else."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

# The command, with every attempt to reach or look up a host stopped and reported.
_WATCHED = """
import sys
def watch(event, arguments):
    is_lookup = event == "socket.getaddrinfo" and arguments[0] != "localhost"
    if is_lookup or event in ("socket.connect", "socket.sendto", "socket.gethostbyname"):
        print("STRAY", event, arguments, file=sys.stderr, flush=True)
        raise OSError("no network")
sys.addaudithook(watch)
from evosim.cli import main
main()
"""
_CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}


@contextmanager
def serving(*arguments, cwd, **options):
    """`evosim app` on a free port: (its process, its address). Its errors go to cwd/stderr."""
    command = [sys.executable, "-c", _WATCHED, "app", "--port", "0", *map(str, arguments)]
    with (
        (cwd / "stderr").open("w") as errors,
        subprocess.Popen(
            command,
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            **options,
        ) as process,
    ):
        try:
            address = re.search(r"http://\S+", process.stdout.readline())
            assert address, (cwd / "stderr").read_text()
            yield process, address[0]
        finally:
            process.kill()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=_CHROMIUM_FLAGS)


class Visitor:
    """A browser profile that records errors, and aborts and records requests for other hosts."""

    def __init__(self, browser, address):
        self.address, self.strays, self.errors = address, [], []
        self.context = browser.new_context(viewport=LAPTOP, service_workers="block")
        self.context.set_default_timeout(120_000)  # some clicks wait for the compiler
        elsewhere = re.compile(f"^(?!(http|ws){re.escape(address.removeprefix('http'))}/)")
        self.context.route(elsewhere, self._abort)
        self.context.route_web_socket(elsewhere, self._close)
        self.context.on("weberror", lambda error: self.errors.append(str(error.error)))
        self.context.on("console", self._note)

    def tab(self, viewport=LAPTOP):
        page = self.context.new_page()
        page.set_viewport_size(viewport)
        page.goto(self.address)
        page.locator(".timeline canvas").wait_for()
        return page

    def _abort(self, route):
        self.strays.append(route.request.url)
        route.abort()

    def _close(self, socket):
        self.strays.append(socket.url)
        socket.close()

    def _note(self, message):
        if message.type == "error":
            self.errors.append(f"{message.text} ({message.location.get('url')})")


def press(page, label):
    page.get_by_role("button", name=re.compile(rf"(^|\W){label}$")).click()


def enter(page, label, text):
    box = page.get_by_role("textbox", name=label, exact=True)
    box.fill(text)
    box.press("Enter")


def select(page, label, choice):
    page.locator(".v-select", has=page.get_by_text(label, exact=True)).click()
    page.get_by_role("option", name=choice, exact=True).click()
