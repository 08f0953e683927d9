"""Keep the import paths of earlier releases working, without loading anything until it is used."""

import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "filtering.arrays": "legacy.arrays",
    "filtering.estimators": "legacy.estimators",
    "filtering.neighbours:reach_of": "legacy.driving",
    "filtering.outputs:open_outputs": "legacy.driving",
    "filtering.settling:again": "filtering.settling:held_then_rest",
    "filtering.settling:settle": "legacy.driving",
    "gathers.background": "filtering.threads",
    "gathers.boxes": "patches.boxes",
    "gathers.cluster": "filtering.cluster",
    "gathers.concatenation": "patches.concatenation",
    "gathers.filtering": "filtering.driver",
    "gathers.filtering:filter_gathers": "legacy.driving",
    "gathers.grid": "patches.grid",
    "gathers.jobs": "filtering.jobs",
    "gathers.journal": "filtering.journal",
    "gathers.merging": "patches.merging",
    "gathers.patch_layout": "patches.layout",
    "gathers.patches": "patches.files",
    "gathers.subtraction": "filtering.subtraction",
    "gathers.windows": "patches.windows",
    "inference.cores": "filtering.cores",
    "inference.choices": "legacy.choices",
    "inference.estimator": "legacy.estimator",
    "inference.noise_floor": "legacy.noise_floor",
    "inference.portable": "legacy.portable",
    "inference.quiet:adding_nothing": "legacy.quiet:restrained",
    "inference.time_scale:is_ordinary": "legacy.choices",
    "io.axis_notes": "io.segy.axis_notes",
    "io.datapath": "io.rsf.datapath",
    "io.fields": "io.segy.fields",
    "io.new_tape": "io.segy.new_tape",
    "io.rsf": "io.rsf.reader",
    "io.rsf_types": "io.rsf.types",
    "io.rsf_writer": "io.rsf.writer",
    "io.segy": "io.segy.reader",
    "io.segy_header": "io.segy.file_header",
    "io.side_files": "io.segy.side_files",
    "io.su": "io.segy.su",
    "io.tape": "io.segy.tape",
    "methods.adaptation": "methods.remix.adaptation",
    "methods.allocator": "inference.allocator",
    "methods.blind_noise": "methods.blind.noise",
    "methods.blindspot": "methods.blind.blindspot",
    "methods.checkpoint": "training.checkpoint",
    "methods.devices": "inference.devices",
    "methods.guard": "methods.remix.guard",
    "methods.inference": "legacy.estimator",
    "methods.losses": "training.losses",
    "methods.masking": "methods.blind.masking",
    "methods.mixing": "training.mixing",
    "methods.noise_floor": "legacy.noise_floor",
    "methods.optimizer": "training.optimizer",
    "methods.orthogonalisation": "inference.orthogonalisation",
    "methods.portable": "legacy.portable",
    "methods.pretraining": "methods.shipped.pretraining",
    "methods.recipes": "methods.shipped.recipes",
    "methods.remix_pools": "methods.remix.pools",
    "methods.remixing": "methods.remix.remixing",
    "methods.resampling": "inference.resampling",
    "methods.revival": "methods.remix.revival",
    "methods.sampling": "training.sampling",
    "methods.separation": "methods.paired.separation",
    "methods.supervised": "methods.paired.supervised",
    "methods.training": "training.loop",
    "methods.remix_pools:rotate_phase": "training.mixing",
    "qc.metrics:rms": "numerics",
    "qc.planted.page": "qc.contest.page",
    "training.modes:mode_loss": "legacy.mode_loss",
    "synth.field_effects": "synth.field.effects",
}
"""Where each old module went, or with `module:name` one name that went elsewhere than its module.

Both sides are relative to `sfdl`. An old module that is still there, or is now a package, forwards
with `__getattr__ = forwarder(__name__)`.
"""


def forwarder(old_module: str) -> Callable[[str], object]:
    """A module's `__getattr__`, which finds the names that have left it."""
    old = old_module.removeprefix("sfdl.")

    def find(name: str) -> object:
        place = MOVED.get(f"{old}:{name}", MOVED.get(old))
        if place and (name == "__all__" or not name.startswith("__")):
            module, _, renamed = place.partition(":")
            new = importlib.import_module(f"sfdl.{module}")
            if name == "__all__":
                apart = [key.partition(":")[2] for key in MOVED if key.startswith(f"{old}:")]
                return [each for each in (*vars(new), *apart) if not each.startswith("_")]
            if hasattr(new, renamed or name):
                return getattr(new, renamed or name)
        raise AttributeError(f"module {old_module!r} has no attribute {name!r}")

    return find


class _Scattered(ModuleType):
    """An old module whose names went to several. Setting a constant sets it where it now is."""

    def __setattr__(self, name: str, value: object) -> None:
        old = self.__name__.removeprefix("sfdl.")
        super().__setattr__(name, value)
        if name.isupper():
            setattr(importlib.import_module(f"sfdl.{MOVED[old]}"), name, value)


class _OldModules:
    """Comes last on `sys.meta_path`, so it is asked only for modules that have no file."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        if package != "sfdl" or old not in MOVED:
            return None
        # Subclassing importlib.abc.Loader would add its import to every program's start.
        return ModuleSpec(fullname, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's plain module will do."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("sfdl.")
        if any(key.startswith(f"{old}:") for key in MOVED):
            moved = vars(importlib.import_module(f"sfdl.{MOVED[old]}"))
            vars(module).update({name: moved[name] for name in moved if name.isupper()})
            vars(module)["__getattr__"] = forwarder(module.__name__)
            module.__class__ = _Scattered
        else:  # The very same module, so that setting one of its constants still has an effect.
            sys.modules[module.__name__] = importlib.import_module(f"sfdl.{MOVED[old]}")


def install() -> None:
    """Make the old modules importable."""
    sys.meta_path.append(_OldModules())
