"""The files of a table: stores that never change, and numbered manifests that say which of them make the table.

A change writes new stores under names that nobody else picks, and then makes the next manifest if nobody else has. So
it shows whole or not at all, a task may run any number of times, and of two changes at once the later sees the earlier.
"""

import base64
import contextlib
import json
import os
import re
import tempfile
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import fsspec
import pyarrow as pa
from fsspec.implementations.local import LocalFileSystem

from entrocol._errors import FormatError
from entrocol._files import publish

Url: TypeAlias = str | os.PathLike[str]

FORMAT = 1
MANIFEST_NAME = re.compile(r"(\d{12})\.json")
SHARD_NAME = re.compile(r"\d+-[0-9a-f]{32}\.ecol")


@dataclass(frozen=True)
class Manifest:
    version: int
    # It changes when the table is replaced, and with it perhaps the schema, the key and the number of shards.
    table_id: str
    schema: Any
    key: str | None
    shards: tuple[str, ...]

    def to_json(self) -> bytes:
        schema = base64.b64encode(self.schema.serialize()).decode()
        fields = {"format": FORMAT, "table_id": self.table_id, "schema": schema, "key": self.key, "shards": self.shards}
        return json.dumps(fields, indent=1).encode()

    @staticmethod
    def from_json(version: int, text: bytes) -> "Manifest":
        fields = json.loads(text)
        if fields["format"] != FORMAT:
            raise ValueError(f"it has the format {fields['format']!r}; upgrade entrocol")
        if not fields["shards"] or not all(SHARD_NAME.fullmatch(name) for name in fields["shards"]):
            raise ValueError("its shards are not files of this folder")
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(fields["schema"])))
        return Manifest(version, fields["table_id"], schema, fields["key"], tuple(fields["shards"]))


class Folder:
    """It is pickled into each task."""

    def __init__(self, url: Url, storage_options: dict[str, Any] | None) -> None:
        self.files, self.root = fsspec.core.url_to_fs(os.fspath(url), **(storage_options or {}))
        self.is_local = isinstance(self.files, LocalFileSystem)

    def path(self, *names: str) -> str:
        return "/".join([self.root.rstrip("/"), *names])

    def prepare(self) -> None:
        for name in ("manifests", "shards"):
            self.files.makedirs(self.path(name), exist_ok=True)

    def names_in(self, folder: str) -> list[str]:
        self.files.invalidate_cache()
        try:
            return [path.rsplit("/", 1)[-1] for path in self.files.ls(self.path(folder), detail=False)]
        except FileNotFoundError:
            return []

    def versions(self) -> list[int]:
        return sorted(int(match[1]) for name in self.names_in("manifests") if (match := MANIFEST_NAME.fullmatch(name)))

    def manifest_path(self, version: int) -> str:
        return self.path("manifests", f"{version:012}.json")

    def manifest(self, version: int) -> Manifest:
        path = self.manifest_path(version)
        try:
            return Manifest.from_json(version, self.files.cat_file(path))
        except (KeyError, TypeError, ValueError) as error:
            raise FormatError(f"{path} cannot be read as a manifest: {error}") from error

    def newest(self) -> Manifest:
        if versions := self.versions():
            return self.manifest(versions[-1])
        raise FileNotFoundError(f"{self.root} has no table of entrocol")

    def commit(self, manifest: Manifest) -> bool:
        """Makes `manifest` the newest, unless its version is taken."""
        path = self.manifest_path(manifest.version)
        try:
            if self.is_local:
                with self._draft_beside(path) as draft:
                    with open(draft, "wb") as file:
                        file.write(manifest.to_json())
                        file.flush()
                        os.fsync(file.fileno())
                    publish(draft, path)
            else:
                self.files.pipe_file(path, manifest.to_json(), mode="create")
        except FileExistsError:
            return False
        return True

    @staticmethod
    @contextlib.contextmanager
    def _draft_beside(path: str) -> Iterator[str]:
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=os.path.dirname(path)) as folder:
            yield os.path.join(folder, "draft")

    @contextlib.contextmanager
    def reading(self, shard: str) -> Iterator[str]:
        """The path of a shard on this machine."""
        if self.is_local:
            yield self.path("shards", shard)
            return
        with tempfile.TemporaryDirectory() as folder:
            self.files.get_file(self.path("shards", shard), copy := os.path.join(folder, shard))
            yield copy

    @contextlib.contextmanager
    def writing(self, number: int) -> Iterator[tuple[str, str]]:
        """A path on this machine, at which the caller makes a store, and the name of the shard that this becomes."""
        shard = f"{number}-{uuid.uuid4().hex}.ecol"
        path = self.path("shards", shard)
        if self.is_local:
            with self._draft_beside(path) as draft:
                yield draft, shard
                publish(draft, path)
        else:
            with tempfile.TemporaryDirectory() as folder:
                yield (draft := os.path.join(folder, shard)), shard
                self.files.put_file(draft, path)
