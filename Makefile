PYTHON ?= python3
BIN := .venv/bin
CYTHON := $(shell find orbitcalc -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint build wheel expected bench

demo: build
	$(BIN)/orbitcalc gauss sample_data/obs.txt

test: build
	$(BIN)/pytest -q -n 2

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/lint-imports
	$(BIN)/mypy

expected: build
	cd sample_data && while read -r name command; do \
	  ../$(BIN)/orbitcalc $$command --no-trace --no-residuals --format json -o expected/$$name.json || exit; \
	done < expected/commands

bench: build .venv-peers/.installed
	$(BIN)/python benchmarks/peers.py .venv-peers/bin/python

.venv-peers/.installed:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install -q adam-assist adam-core assist lamberthub
	touch $@

wheel: build
	$(BIN)/python -m build

build: .venv/.compiled
	@$(BIN)/python -m compileall -q orbitcalc

.venv/.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@

.venv/.compiled: .venv/.installed setup.py $(CYTHON)
	$(BIN)/python setup.py -q build_ext --inplace
	touch $@
