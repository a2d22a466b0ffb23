# Every target creates the virtual environment if it is missing.
# For another Python: make test PYTHON=python3.12 VENV=.venv-3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.installed

.PHONY: demo test lint notebooks bench

demo: $(READY)
	$(BIN)/estruin demo --out out

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(TESTS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python .ci/check_structure.py

notebooks: $(READY)
	PATH="$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb

# aggregate gets an environment of its own, so that its pins touch nothing. For actuar, install R's package.
bench: $(READY)
	-$(PYTHON) -m venv .venv-peers && .venv-peers/bin/python -m pip install --quiet aggregate
	$(BIN)/python benchmarks/peers/compare.py .venv-peers/bin/python
	$(BIN)/python benchmarks/solver.py
	$(BIN)/python benchmarks/analysis.py

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
