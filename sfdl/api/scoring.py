"""Score an estimate against the truth."""

from sfdl.api.arguments import Gathers, listed
from sfdl.errors import SfdlError
from sfdl.qc.metrics import compare


def score(truth: Gathers, estimate: Gathers, noisy: "Gathers | None" = None) -> dict[str, float]:
    """Compute the overall figures of sfpsnr.

    Parameters
    ----------
    truth : array, tensor or list
        The ``(trace, time)`` gathers without noise.
    estimate : array, tensor or list
        The denoised gathers, in the same shapes and unit of amplitude.
    noisy : array, tensor, list or None
        The denoiser's input, likewise.

    Returns
    -------
    dict
        ``psnr_db`` and ``snr_db`` in decibels, and the ratios ``nrmse`` and
        ``spectral_correlation``. With `noisy`, also ``snr2``: the share of the noise's amplitude
        that is gone.

    Examples
    --------
    >>> import numpy as np
    >>> truth = np.array([[-4.0, 0.0, 4.0, 0.0]])
    >>> figures = sfdl.score(truth, truth + 0.4, noisy=truth + 1.6)
    >>> round(figures["psnr_db"], 1), round(figures["snr2"], 2)
    (20.0, 0.75)
    """
    versions = [listed(one) for one in (truth, estimate, noisy) if one is not None]
    if len({len(gathers) for gathers in versions}) > 1:
        raise SfdlError("the truth and the estimate must hold the same number of gathers")
    first, *rest = map(compare, *versions)
    return sum(rest, first).figures()
