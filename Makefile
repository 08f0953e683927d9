# Each target first installs what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= auto
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: install demo test lint clean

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

clean: install
	scons -Q --clean

$(VENV)/.installed: Makefile pyproject.toml setup.cfg constraints.txt
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --constraint constraints.txt --editable '.[test,lint]'
	@# An editable install leaves out the man pages.
	mkdir -p $(VENV)/share/man
	rm -rf $(VENV)/share/man/man1
	ln -s "$(CURDIR)/man" $(VENV)/share/man/man1
	touch $@
