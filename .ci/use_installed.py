"""Use an installed evosim as a newcomer would. Run it in an empty folder, outside the checkout."""

import re
import shlex
import subprocess
import sys
import tomllib
import urllib.request
from contextlib import chdir
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import evosim
from evosim import cli
from evosim.scenario.catalogue import bundled

SOURCE = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(page: Path) -> None:
    """In the folder that the page's earlier blocks left, and with their variables."""
    variables = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(code, variables)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                run_command(line)
        elif "nursery" in tomllib.loads(code) and "years" in tomllib.loads(code):
            name = re.match(r"# (\S+\.toml)\n", code)
            (path := Path(name[1] if name else "example.toml")).write_text(code, encoding="utf-8")
            evosim.load(path)


def run_command(line: str) -> None:
    print(f"$ {line}", flush=True)
    words = shlex.split(line, comments=True)
    if words[:2] == ["evosim", "app"]:
        serve_one_page(words)
    elif words[0] == "evosim":  # in this process, which saves the imports of each
        sys.argv = words
        try:
            cli.main()
        except SystemExit as ended:
            assert not ended.code, line
    elif not line.startswith("python3 -m venv"):  # .ci/run runs the set-up lines, in the checkout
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
    for page in [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]:
        (folder := Path("pages", page.stem)).mkdir(parents=True)
        with chdir(folder):
            run_examples(page)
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
