"""The models that ship with the package."""

from pathlib import Path

from sfdl.errors import SfdlError

SHIPPED_DENOISERS = ("default", "groundroll", "interference", "das", "stack", "blended")
_FOLDER = Path(__file__).parent


def locate_model(name: str) -> Path:
    """The file of a shipped model, or else `name` as a path. `./default` is always a path."""
    shipped = _FOLDER / f"{name}.rsf"
    if name.isidentifier() and shipped.exists():
        return shipped
    if not Path(name).exists():
        raise SfdlError(
            f"there is no model file {name}; give a file, or one of {', '.join(SHIPPED_DENOISERS)}"
        )
    return Path(name)
