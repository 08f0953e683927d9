"""Seismic denoising with networks that learn from unpaired data."""

import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING

from sfdl import old_paths

__version__ = "0.1.0"
__all__ = [
    "Stage",
    "adapt",
    "baseline",
    "denoise",
    "load_model",
    "read",
    "score",
    "train",
    "write",
]

if sys.platform == "win32" or find_spec("fcntl") is None:  # Outputs rely on Unix's file control.
    raise ImportError("sfdl needs Linux or macOS; on Windows, install it in WSL (wsl --install)")

old_paths.install()

if TYPE_CHECKING:
    from sfdl.api import (
        Stage,
        adapt,
        baseline,
        denoise,
        load_model,
        read,
        score,
        train,
        write,
    )
else:
    # Every program imports this package, and most must start without torch.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'sfdl' has no attribute {name!r}")
        from sfdl import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
