"""What `import sfdl` offers: the programs' main jobs, on numpy arrays and torch tensors.

A gather is a `(trace, time)` array, and `dt` is in seconds. Several gathers are a list, or a
`(gather, trace, time)` array. Bad input raises `sfdl.errors.SfdlError`.
"""

from sfdl.api.classical import baseline
from sfdl.api.denoising import denoise
from sfdl.api.files import read, write
from sfdl.api.models import adapt, load_model, train
from sfdl.api.scoring import score
from sfdl.stages import Stage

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
