"""The stages that a model file can list, one to a file. `registry.py` names them."""

from sfdl.gathers.panels import Panel
from sfdl.pipeline.stage import Stage

__all__ = ["Panel", "Stage"]
