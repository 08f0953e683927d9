"""Where the samples of a split RSF file go, and where to find them again."""

import os
import re
import zlib
from pathlib import Path

from sfdl.errors import SfdlError
from sfdl.io.header import Header
from sfdl.io.run import current_run

_UNREADABLE = re.compile(r'["%\x00-\x1f]')


def binary_name(header: Path, is_main: bool) -> str | None:
    """The `in=` for a header file, or None to pack the samples after it."""
    run = current_run()
    if run.out == "stdout":
        return None
    if run.out and is_main:
        name = run.out
    else:
        prefix = run.datapath or _from_file(Path(".datapath")) or os.environ.get("DATAPATH")
        prefix = prefix or _from_file(Path(os.path.expanduser("~/.datapath")))  # noqa: PTH111
        if header.parent == Path.cwd():
            name = f"{prefix or './'}{header.name}@"
        elif prefix:
            # Files of one name in two folders must not share their samples.
            name = f"{prefix}{header.name}.{zlib.crc32(bytes(header.parent)):08x}@"
        else:
            name = f"{header}@"
    # Madagascar could not follow an in= that needs escaping.
    return None if _UNREADABLE.search(name) else name


def find_named(header: Header, key: str, header_path: Path | None) -> Path:
    """The file that a key names. Beside the header comes first, as the two are moved together."""
    path = Path(header.get(key))
    places = [path]
    if header_path is not None:
        places = [header_path.parent / path, path, header_path.parent / path.name]
    for place in places:
        if os.path.exists(place):  # noqa: PTH110 (Path.exists raises on an overlong name)
            return place
    raise SfdlError(
        f"the RSF header {header_path or 'on the pipe'} has {key}={header.get(key)[:300]!r}, "
        f"which is missing; restore that file, or correct {key}="
    )


def _from_file(path: Path) -> str | None:
    """A `datapath=` line, overridden by a `host datapath=` line for this machine."""
    try:
        text = path.read_text(errors="surrogateescape")
    except OSError:
        return None
    by_host = dict(re.findall(r"^[ \t]*(?:(\S+)[ \t]+)?datapath=(\S+)", text, re.MULTILINE))
    return by_host.get(os.uname().nodename) or by_host.get("")
