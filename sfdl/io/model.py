"""The model container: an RSF file of flat weights that describes itself and runs no code."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io import sniff
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis, Header, Value
from sfdl.io.limits import MAX_MODEL_VALUES
from sfdl.io.rsf.reader import RsfReader, write_array
from sfdl.io.source import Source

FORMAT_VERSION = 1
# An RSF value cannot hold double quotes, so the settings' JSON trades them for single ones.
_SWAP_QUOTES = str.maketrans("\"'", "'\"")


@dataclass(frozen=True, eq=False)
class ModelFile:
    """A network's name, settings and flat float32 weights, and the `dt` it was trained at.

    `parameters` counts the trainable weights; `history` is the header of what it was made from.
    """

    weights: np.ndarray
    net: str
    settings: dict[str, Any]
    dt: float
    parameters: int
    history: Header = field(default_factory=Header)


def write_model(target: Location, model: ModelFile, *, packed: bool = False) -> None:
    """Save a model. `packed` makes one file whatever the data path rules say."""
    weights = np.ascontiguousarray(model.weights, np.float32).ravel()
    _check_size(weights.size, "the model")
    if not np.isfinite(weights).all():
        raise SfdlError("the model has NaN or infinite weights, so it was not saved; train again")
    settings = json.dumps(model.settings, sort_keys=True, separators=(",", ":"))
    keys: dict[str, Value] = {
        "sfdl_format_version": FORMAT_VERSION,
        "sfdl_net": model.net,
        "sfdl_settings": settings.translate(_SWAP_QUOTES),
        "sfdl_dt": float(model.dt),
        "sfdl_parameters": int(model.parameters),
    }
    keys["sfdl_checksum"] = _checksum(Header().with_keys(keys), weights)
    axes = [Axis(weights.size, label="Weight")]
    write_array(target, weights, model.history, axes=axes, keys=keys, packed=packed)


def read_model(location: Location | Source) -> ModelFile:
    """Load a model, checking its version, size and checksum."""
    source = location if isinstance(location, Source) else Source(location)
    sniff.refuse_foreign(source)
    if not sniff.is_rsf(source):
        raise _not_a_model(source.name)
    with RsfReader(source) as reader:
        return model_from(reader)


def model_from(reader: RsfReader) -> ModelFile:
    """The model in an RSF input that is already open."""
    header, name = reader.header, reader.name
    if "sfdl_format_version" not in header:
        raise _not_a_model(name)
    if (version := header.integer("sfdl_format_version")) > FORMAT_VERSION:
        raise SfdlError(
            f"{name} is a model of format version {version}, newer than this sfdl reads "
            f"({FORMAT_VERSION}); upgrade sfdl"
        )
    _check_size(reader.traces * reader.layout.samples, name)
    weights = reader.read_all().ravel()
    if header.get("sfdl_checksum") != _checksum(header, weights):
        raise SfdlError(f"the model {name} fails its checksum: it is damaged; copy it again")
    try:
        settings = dict(json.loads(header.get("sfdl_settings").translate(_SWAP_QUOTES)))
    except (ValueError, TypeError, RecursionError) as error:
        raise SfdlError(f"the model {name} has unreadable settings; train it again") from error
    dt, parameters = header.real("sfdl_dt"), header.integer("sfdl_parameters")
    return ModelFile(weights, header.get("sfdl_net"), settings, dt, parameters, header)


def _checksum(header: Header, weights: np.ndarray) -> str:
    """Covers the keys that give the weights their meaning, but not the history."""
    names = ("format_version", "net", "settings", "dt", "parameters")
    description = json.dumps([header.get(f"sfdl_{name}") for name in names])
    digest = hashlib.sha256(description.encode())
    digest.update(weights.astype("<f4", copy=False).data)
    return f"sha256:{digest.hexdigest()}"


def _check_size(values: int, name: str) -> None:
    if values > MAX_MODEL_VALUES:
        raise SfdlError(
            f"{name} claims {values} weights, above the limit of {MAX_MODEL_VALUES}; "
            "it is damaged, or needs a smaller network"
        )


def _not_a_model(name: str) -> SfdlError:
    return SfdlError(f"{name} is not an sfdl model; give the output of a training program")
