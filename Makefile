PYTHON ?= python3
BIN := .venv/bin
CYTHON := $(shell find orbitcalc -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint build wheel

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

wheel: build
	$(BIN)/python -m build

build: .venv/.compiled

.venv/.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@

.venv/.compiled: .venv/.installed setup.py $(CYTHON)
	$(BIN)/python setup.py -q build_ext --inplace
	touch $@
