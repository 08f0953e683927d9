"""The thesis flow on one SEG-Y line of clean and noisy shots, which `make demo` runs.

The results go to demo/. `scons data=line.sgy` takes your line in place of a simulated one.
"""

from pathlib import Path

from sfdl.flows import End, Flow, setting

data = setting("data", "")
shots = setting("shots", 12, quick=4)
size = setting("size", "192,48", quick="96,24")
backbone_steps = setting("backbone_steps", 100, quick=2)
transfer_steps = setting("transfer_steps", 30, quick=1)
steps = setting("steps", 700, quick=2)
rounds = setting("rounds", 4, quick=2)

line = Path(data or "demo/shots.sgy").expanduser()
if not data:
    samples = setting("samples", 768, quick=384)
    Flow("demo/truth.sgy", None, f"synthshots n1={samples} n2=96 n3={shots} to=segy seed=3")
    Flow(line, "demo/truth.sgy", "addnoise type=swell snr=1 share=0.5")

Flow("demo/noise.csv", line, "noisedetect")
for kind in ("clean", "noisy"):
    Flow(f"demo/{kind}", line, f"patch size={size} boxes=demo/noise.csv class={kind}")

Flow("demo/snt", "demo/clean", f"sntrain noisy=demo/noisy.rsf steps={backbone_steps}")
Flow(
    "demo/synthetic",
    "demo/clean",
    f"noisetransfer noisy=demo/noisy.rsf model=demo/snt.rsf steps={transfer_steps}",
)
Flow(
    "demo/snd",
    "demo/synthetic",
    f"sndtrain clean=demo/clean.rsf noisy=demo/noisy.rsf steps={steps} rounds={rounds}",
)
Flow("demo/denoised.sgy", line, "denoise model=demo/snd.rsf removed=demo/removed.sgy")

results = ["demo/denoised.sgy", line]
Flow("demo/qc.html", results, "denoiseqc noisy=${SOURCES[1]}")
Flow("demo/denoising.png", results, "denoiseqc noisy=${SOURCES[1]} report=png")
if not data:
    Flow("demo/figures.txt", results, "psnr ref=demo/truth.sgy noisy=${SOURCES[1]}")

End()
