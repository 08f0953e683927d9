#!/usr/bin/env bash
# A compressed SEG-Y line in, a denoised one and a QC page out.
set -euo pipefail

sfsynthshots n3=2 to=segy | sfaddnoise type=swell snr=1 | gzip > line.sgy.gz

gzip -dc line.sgy.gz | sfdenoise removed=removed.sgy > denoised.sgy
< denoised.sgy sfdenoiseqc noisy=<(gzip -dc line.sgy.gz) title=line > qc.html
