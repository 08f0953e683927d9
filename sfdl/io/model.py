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

FORMAT_VERSION = 2
"""The newest. It adds `stages` and `training`; a model with neither is still written as 1."""

StageLists = dict[str, list[dict[str, Any]]]
"""For each mode, or for "all", its stages in order: `{"stage": name, parameter: value, ...}`."""

_KEYS_OF_VERSION = {
    1: ("format_version", "net", "settings", "dt", "parameters"),
    2: ("format_version", "net", "settings", "dt", "parameters", "stages", "training"),
}
# An RSF value cannot hold double quotes, so the settings' JSON trades them for single ones.
_SWAP_QUOTES = str.maketrans("\"'", "'\"")


@dataclass(frozen=True, eq=False)
class ModelFile:
    """A network's name, settings and flat float32 weights, and the `dt` it was trained at.

    `parameters` counts the trainable weights; `history` is the header of what it was made from.
    `stages` says how it is run, and `training` how it was made; both hold plain JSON values.
    """

    weights: np.ndarray
    net: str
    settings: dict[str, Any]
    dt: float
    parameters: int
    history: Header = field(default_factory=Header)
    stages: StageLists = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)


def write_model(target: Location, model: ModelFile, *, packed: bool = False) -> None:
    """Save a model. `packed` makes one file whatever the data path rules say."""
    weights = np.ascontiguousarray(model.weights, np.float32).ravel()
    _check_size(weights.size, "the model")
    if not np.isfinite(weights).all():
        raise SfdlError("the model has NaN or infinite weights, so it was not saved; train again")
    _check_stages(model.stages, "the model")
    version = 2 if model.stages or model.training else 1
    keys: dict[str, Value] = {
        "sfdl_format_version": version,
        "sfdl_net": model.net,
        "sfdl_settings": _to_value(model.settings),
        "sfdl_dt": float(model.dt),
        "sfdl_parameters": int(model.parameters),
    }
    if version > 1:
        keys |= {"sfdl_stages": _to_value(model.stages), "sfdl_training": _to_value(model.training)}
    keys["sfdl_checksum"] = _checksum(Header().with_keys(keys), weights, version)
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
    if version < 1 or header.get("sfdl_checksum") != _checksum(header, weights, version):
        raise SfdlError(f"the model {name} fails its checksum: it is damaged; copy it again")
    # The history of a version 1 file may hold the later keys of the model that it was made from.
    settings, stages, training = (
        _mapping(header, key, name) if key in _KEYS_OF_VERSION[version] else {}
        for key in ("settings", "stages", "training")
    )
    _check_stages(stages, f"the model {name}")
    dt, parameters = header.real("sfdl_dt"), header.integer("sfdl_parameters")
    net = header.get("sfdl_net")
    return ModelFile(weights, net, settings, dt, parameters, header, stages, training)


def _to_value(mapping: dict[str, Any]) -> str:
    return json.dumps(mapping, sort_keys=True, separators=(",", ":")).translate(_SWAP_QUOTES)


def _mapping(header: Header, key: str, name: str) -> dict[str, Any]:
    try:
        return dict(json.loads(header.get(f"sfdl_{key}").translate(_SWAP_QUOTES)))
    except (ValueError, TypeError, RecursionError) as error:
        raise SfdlError(f"the model {name} has unreadable {key}; train it again") from error


def _check_stages(stages: StageLists, name: str) -> None:
    for mode, listed in stages.items():
        if not isinstance(listed, list) or not all(
            isinstance(entry, dict) and isinstance(entry.get("stage"), str) for entry in listed
        ):
            raise SfdlError(
                f"{name} has unreadable stages for mode {mode}; "
                'each must be like {"stage": "network"}'
            )


def _checksum(header: Header, weights: np.ndarray, version: int) -> str:
    """Covers the keys that give the weights their meaning, but not the history."""
    description = json.dumps([header.get(f"sfdl_{name}") for name in _KEYS_OF_VERSION[version]])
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
