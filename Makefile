# Each target first installs what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= auto
# On Linux, torch's default build brings over 5 GB of CUDA libraries. TORCH=gpu or cpu chooses.
TORCH ?= $(shell [ "$$(uname)" = Linux ] && ! nvidia-smi -L > /dev/null 2>&1 && echo cpu || echo gpu)
TORCH_CPU_INDEX ?= https://download.pytorch.org/whl/cpu
PIP = $(VENV)/bin/pip
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: install demo test lint docs pictures benchmark clean

# Compiling once saves every stage of every pipe from doing it.
install: $(VENV)/.installed
	@$(VENV)/bin/python -m compileall -q sfdl

demo: install
	scons -Q
	@cat demo/figures.txt
	@echo "The even shots had swell. See demo/denoising.png and demo/qc.html."

# One thread a worker: torch is many times slower when processes compete for cores.
test: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 pytest -n $(JOBS) --dist worksteal

lint: install
	ruff check .
	ruff format --check .
	mypy
	lint-imports

# Afresh each time: Sphinx would not look again at the links on an unchanged page.
docs: install
	rm -rf build/site
	sphinx-build --quiet --fail-on-warning --conf-dir docs/site docs build/site
	@echo "Open build/site/index.html."

pictures: install
	python docs/pictures/draw.py

# For example: make benchmark OPTIONS='--sections line "sfbaseline method=fk"'
benchmark: install
	python -m benchmarks.public $(OPTIONS)

clean: install
	rm -rf build/site
	scons -Q --clean

$(VENV)/.installed: Makefile pyproject.toml setup.cfg constraints.txt
	test -x $(PIP) || $(PYTHON) -m venv $(VENV)
ifeq ($(TORCH),cpu)
	@# pip prefers the CPU build by itself where its own index has one.
	$(PIP) index versions torch 2> /dev/null | grep -qF "$$(sed -n 's/^torch==//p' constraints.txt)+cpu" \
	|| $(PIP) install --constraint constraints.txt --no-deps --index-url $(TORCH_CPU_INDEX) torch \
	|| echo "torch's CPU build could not be fetched, so its larger default build is installed."
endif
	$(PIP) install --constraint constraints.txt --editable '.[test,lint,docs]'
	@# An editable install leaves out the man pages.
	mkdir -p $(VENV)/share/man
	rm -rf $(VENV)/share/man/man1
	ln -s "$(CURDIR)/man" $(VENV)/share/man/man1
	touch $@
