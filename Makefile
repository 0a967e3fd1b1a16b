PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKERS ?= auto
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses $(WORKERS) --maxprocesses 4 --dist worksteal

# Optional public tables and exact answers: by default, a sibling folder that holds reference/.
PYMC_DGM_DATA ?= $(abspath $(dir $(firstword $(wildcard ../*/reference))))
export PYMC_DGM_DATA

.PHONY: demo test test-long lint docs examples

demo: $(VENV)/has-files
	@$(BIN)/pymc-dgm demo

test: $(VENV)/has-test
	$(PYTEST) -m "not long" $(TESTS)

test-long: $(VENV)/has-test
	$(PYTEST) -m long $(TESTS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/has-dev
	$(BIN)/sphinx-build -q -W docs site

# The docstrings' examples, the manual's code, and the notebooks at a reduced size.
examples: $(VENV)/has-dev
	$(BIN)/pytest -q tests/examples.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	@echo "Installing pymc-dgm and its dependencies into $(VENV) (a few minutes)."
	$(BIN)/pip install --quiet $(PIP_FLAGS) --editable '.[$*]'
	@touch $@
