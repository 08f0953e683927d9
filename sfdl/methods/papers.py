"""Each paper's own settings, as parameters of the programs. What a paper omits is left out.

Some things stay sfdl's even with a preset:

- Length. Only `yu-random` and the presets of Birnie et al. set `steps=`, because the other papers
  count epochs of their own data. The weights that do best on held-out patches are kept.
- Scaling. Each patch is scaled to unit RMS, or for Barros et al. by three deviations. The papers
  scale whole gathers.
- Details. Gradients are clipped at a norm of 1, SGD has a momentum of 0.9 and no weight decay,
  batch normalisation has torch's constants, and patches are mirrored and negated at random.
- Sizes. Busson and Birnie et al. give no channel counts, and Sun and Hou no depth. `width=` sets
  the first layer's channels. `unet-sun` has four scales and `unet-birnie` three, and neither has
  normalisation. A name with `-fullyconv` has strides in place of pooling.
- Starting weights. `resunet` and `dncnn` predict the noise, and the other published networks the
  signal. Those start as the identity, so that on a CPU they need not learn to copy.

Without `preset=busson`, a pyramid sees each sample 2 by 2 times, at four times the work. With the
thesis's `zoom=1` it cannot return steep events on a coarse spread. The thesis's backbone is 16
times the work of sfdl's.

`white`, `bandpass` and `field` are the columns of table 1 in Birnie et al. With `birnie-` in front,
a preset also takes their U-Net, and leaves out sfdl's second stage of training.
"""

Presets = dict[str, str]

_PLAIN_ADAM = "optimizer=adam-plain pace=fixed"
_BUSSON = f"{_PLAIN_ADAM} rate=0.001 size=200,200"

BACKBONE: Presets = {"busson": f"{_BUSSON} width=64 harder=n"}

TRANSFER: Presets = {"busson": "start=random steps=100 transfers=0 size=200,200"}

_BUSSON_DENOISER = f"{_BUSSON} remix=n loss=mse"
# Yu et al. take their descent from Zhang et al. (2017).
_YU = "remix=n net=dncnn width=64 loss=mse optimizer=sgd pace=decayed rate=0.1"
_BARROS = "remix=n width=64 size=256,64 pace=fixed"

# Left unsaid, and so sfdl's: by Busson, the width, batch and scaling; by Yu et al., the scaling; by
# Barros et al., the momentum and any decay of the rate; by Sun and Hou, the depth, loss, rate,
# scaling and the injected noise's level.
DENOISER: Presets = {
    "busson": f"{_BUSSON_DENOISER} net=fpn-tdm zoom=1",
    "busson-resunet": f"{_BUSSON_DENOISER} net=resunet",
    "yu-random": f"{_YU} size=35,35 batch=128 select=variance steps={50_000 * 50 // 128}",
    "yu-linear": f"{_YU} size=40,40 batch=64",
    "yu-multiples": f"{_YU} size=250,75 batch=16",
    "barros-fcnn5": f"{_BARROS} net=fcnn5 loss=l1 batch=2048 optimizer=sgd rate=0.01",
    "barros-srgen4": f"{_BARROS} net=srgen4 loss=mse batch=256 optimizer=adam-plain rate=1e-5",
    "sun": "remix=n net=unet-sun width=32 size=1536,256 batch=4 optimizer=adam-plain inject=both",
}

# Table 1 of Birnie et al., whose epochs are over 4,500 patches. They name no optimiser.
_MASKINGS = {
    "white": f"steps={4500 * 150 // 128} batch=128 size=64,64 active=0.002 radius=5 loss=mse",
    "bandpass": f"steps={4500 * 25 // 64} batch=64 size=32,32 active=0.25 radius=15 loss=l1",
    "field": f"steps={4500 * 15 // 128} batch=128 size=32,32 active=0.33 radius=15 loss=l1",
}

BLIND: Presets = {
    f"{prefix}{name}": f"mask=spot augment=polarity,rotate {masking} {rest}"
    for prefix, rest in (("", ""), ("birnie-", "reuse=n net=unet-birnie"))
    for name, masking in _MASKINGS.items()
}
