"""Bring the manifest's files into a cache outside the project, checked by their SHA-256."""

import hashlib
import http.client
import os
import sys
import tomllib
import urllib.request
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sfdl.errors import SfdlError
from sfdl.io.output import write_file

MANIFEST = Path(__file__).with_name("manifest.toml")
PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class PublicFile:
    """One entry of the manifest."""

    name: str
    address: str
    size: int
    sha256: str
    credit: str

    def is_content(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256

    def is_at(self, path: Path) -> bool:
        sized = path.is_file() and path.stat().st_size == self.size
        return sized and self.is_content(path.read_bytes())


def read_manifest(path: Path = MANIFEST) -> dict[str, list[PublicFile]]:
    """The files of each section."""
    return {
        section: [
            PublicFile(name, found["folder"] + name, file["bytes"], file["sha256"], found["credit"])
            for name, file in found["files"].items()
        ]
        for section, found in tomllib.loads(path.read_text()).items()
    }


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "sfdl/benchmark")


def fetch(files: Sequence[PublicFile], cache: Path, copies: Path | None = None) -> list[Path]:
    """Their paths in `cache`. Missing ones are downloaded, or else found in the folder `copies`."""
    cache.mkdir(parents=True, exist_ok=True)
    for file in files:
        if not file.is_at(cache / file.name):
            write_file(cache / file.name, _find(file, copies) if copies else _download(file))
    return [cache / file.name for file in files]


def _find(file: PublicFile, folder: Path) -> bytes:
    for path in folder.rglob("*"):
        if file.is_at(path):
            return path.read_bytes()
    raise SfdlError(f"nothing in {folder} has the checksum of {file.name}; get {file.address}")


def _download(file: PublicFile) -> bytes:
    print(f"downloading {file.address}", file=sys.stderr)
    advice = "try again, or give --from a folder that holds a copy"
    try:
        with urllib.request.urlopen(file.address, timeout=PATIENCE_SECONDS) as response:
            content = response.read(file.size + 1)
    except (OSError, http.client.HTTPException) as error:
        raise SfdlError(f"cannot download {file.address}: {error}; {advice}") from None
    if not file.is_content(content):
        raise SfdlError(f"{file.address} does not have the manifest's checksum; {advice}")
    return content
