# Every target creates the virtual environment if it is missing, and installs only what it needs.
# For another Python: make test PYTHON=python3.12 VENV=.venv-3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.installed
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
# pip would compile on one core. A library may hold a file that is not meant to compile.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 $(VENV)/lib estruin || true

.PHONY: demo test lint docs notebooks pictures bench
# Two runs of pip must not share an environment.
.NOTPARALLEL:

demo: $(READY)
	$(BIN)/estruin demo --out out

test: $(READY)-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(TESTS)

lint: $(READY)-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python .ci/check_structure.py

docs: $(READY)-docs
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/site
	@echo "The manual is in build/site/index.html"

notebooks: $(READY)-notebooks
	PATH="$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb

pictures: $(READY)
	$(BIN)/python docs/site/pictures.py

# aggregate gets an environment of its own, so that its pins touch nothing. For actuar, install R's package.
bench: $(READY)
	-$(PYTHON) -m venv .venv-peers && .venv-peers/bin/python -m pip install --quiet aggregate
	$(BIN)/python benchmarks/peers/compare.py .venv-peers/bin/python
	$(BIN)/python benchmarks/peers/compare_renewal.py .venv-peers/bin/python
	$(BIN)/python benchmarks/solver.py
	$(BIN)/python benchmarks/further_models.py
	$(BIN)/python benchmarks/analysis.py

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(READY): pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	$(COMPILE)
	touch $@

# One for each extra in pyproject.toml.
$(READY)-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	$(COMPILE)
	touch $@ $(READY)
