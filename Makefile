# Every target creates the virtual environment if it is missing. For another Python: make test PYTHON=python3.12 VENV=.venv312
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo test lint notebooks bench

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: $(READY)
	$(BIN)/estruin demo --out out

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(TESTS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(READY)
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

bench: $(READY)
	$(BIN)/python -m pip install --quiet aggregate || echo "aggregate could not be installed, and is left out."
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/solver.py
