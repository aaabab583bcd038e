"""Use an installed evosim as a newcomer would. Run it in an empty folder, outside the checkout."""

import re
import shlex
import subprocess
import sys
import urllib.request
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import evosim
from evosim.scenario.catalogue import bundled

SOURCE = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(page: Path) -> None:
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            subprocess.run([sys.executable, "-c", code], check=True)
            continue
        for line in code.splitlines():
            print(f"$ {line}", flush=True)
            if line.startswith("python3 -m venv"):
                continue  # .ci/run plays the set-up lines, in the checkout
            words = shlex.split(line, comments=True)
            if words[:2] == ["evosim", "app"]:
                serve_one_page(words)
            else:
                subprocess.run(words, check=True)


def serve_one_page(words: list[str]) -> None:
    with subprocess.Popen([*words, "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            found = (re.search(r"http://localhost:\d+", line) for line in server.stdout)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(next(filter(None, found))[0], timeout=120) as page:
                assert b"evosim" in page.read()
        finally:
            server.terminate()


def main() -> None:
    assert SOURCE not in Path(evosim.__file__).parents, "this is the checkout, not an install"
    for page in ("README.md", "docs/tutorial.md"):
        run_examples(SOURCE / page)
    assert list(bundled()) == sorted(path.stem for path in SOURCE.glob("scenarios/*.toml"))
    for name in bundled():
        result = evosim.run(name)
        assert evosim.read(result.save(Path("bundled", name))).story() == result.story()
        print(result.story(), end="\n\n", flush=True)
    for path in SOURCE.glob("analysis/*.ipynb"):
        NotebookClient(nbformat.read(path, as_version=4), timeout=300).execute()
        print(f"{path.name} ran")


if __name__ == "__main__":
    main()
