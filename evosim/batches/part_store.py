"""Where a batch's rows are: Parquet files, in a folder or in memory, one for each finished task."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from evosim.errors import EvosimError
from evosim.results.result import FORMAT

KINDS = ("outcomes", "trajectories")
_NAME = re.compile(r"point-(\d{4})-replicates-(\d{10})-(\d{10})\.parquet")


class Part(NamedTuple):
    """Some successive replicates of one point."""

    point: int
    first: int
    stop: int

    @property
    def name(self) -> str:
        """Names sort as the rows do, and are the only record of what is finished."""
        return f"point-{self.point:04}-replicates-{self.first:010}-{self.stop - 1:010}.parquet"


def stamp_of(experiment: str, seed: int | None) -> dict[bytes, bytes]:
    """What each file says of itself, so that the rows of another batch never pass for its own."""
    entry = {"format": FORMAT, "experiment": experiment, "seed": seed}
    return {b"evosim": json.dumps(entry).encode()}


class PartStore:
    def __init__(self, stamp: dict[bytes, bytes], folder: Path | None = None) -> None:
        self.stamp, self.folder = stamp, folder and folder.absolute()
        self._files: dict[str, dict[Part, bytes | Path]] = {
            kind: {**files_in(self.folder / kind)} if self.folder else {} for kind in KINDS
        }

    def parts(self, kind: str = "outcomes") -> list[Part]:
        return sorted(self._files[kind])

    def put(self, kind: str, part: Part, data: bytes) -> None:
        if self.folder is None:
            self._files[kind][part] = data
            return
        path = self.folder / kind / part.name
        write_whole(path, data)
        self._files[kind][part] = path

    def discard(self, part: Part) -> None:
        for files in self._files.values():
            if isinstance(path := files.pop(part, None), Path):
                path.unlink(missing_ok=True)

    def read(self, kind: str, part: Part) -> pa.Table:
        return self._opened(part, self._bytes(kind, part)).read(use_threads=False)

    def copy_to(self, folder: Path) -> None:
        for kind, files in self._files.items():
            for part in files:
                self._opened(part, data := self._bytes(kind, part))
                (folder / kind).mkdir(exist_ok=True)
                (folder / kind / part.name).write_bytes(data)

    def _bytes(self, kind: str, part: Part) -> bytes:
        source = self._files[kind][part]
        return source.read_bytes() if isinstance(source, Path) else source

    def _opened(self, part: Part, data: bytes) -> pq.ParquetFile:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        if file.schema_arrow.metadata != self.stamp:
            raise ValueError(f"{part.name} belongs to another batch")
        return file


def files_in(folder: Path) -> dict[Part, Path]:
    files = {}
    for path in folder.glob("*.parquet"):
        if found := _NAME.fullmatch(path.name):
            point, first, last = map(int, found.groups())
            files[Part(point, first, last + 1)] = path
    return files


def write_whole(path: Path, data: bytes) -> None:
    """Write a file that is whole or absent, whenever the process is killed."""
    workspace = path.with_name(".unfinished")  # pandas passes over names that begin with a dot
    with explaining(path.parent):
        try:
            path.parent.mkdir(exist_ok=True)
            with workspace.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            workspace.replace(path)
        finally:
            with suppress(OSError):
                workspace.unlink()


@contextmanager
def explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EvosimError(f"{folder}: cannot be written: {error.strerror or error}.") from error
