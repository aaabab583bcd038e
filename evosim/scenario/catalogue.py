"""The scenarios that come with evosim."""

from pathlib import Path


def bundled_folder() -> Path:
    """Where they are: inside the package once it is built, and at the top of a checkout."""
    in_wheel = Path(__file__).parent / "bundled"
    return in_wheel if in_wheel.is_dir() else Path(__file__).parents[2] / "scenarios"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"))}


def question(path: Path) -> str:
    """A bundled scenario's first line asks it."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
