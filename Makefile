PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TESTED := test,dask,gsd,launchers,thundersvm
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

.PHONY: run test test-all test-lowest lint docs bench gallery reproduce

run: $(VENV)/.installed  ## the quickstart, or: make run ARGS="experiment=d2h_map"
	$(BIN)/phaselab $(ARGS)

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow"

test-all: $(VENV)/.installed-dev  ## also the experiments at full size
	$(PYTEST)

test-lowest: | $(BIN)/python  ## the quick tests on the lowest declared versions, in build/lowest
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(PYTHON) build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct -e ".[$(TESTED)]"
	$(subst $(BIN),build/lowest/bin,$(PYTEST)) -m "not slow"

docs: $(VENV)/.installed-dev  ## builds the manual in build/site
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed  ## with the extra `peers`, also against other programs
	$(BIN)/python -m benchmarks $(ARGS)

gallery: $(VENV)/.installed  ## rewrites docs/gallery.md and the manual's pictures
	$(BIN)/python docs/tools/gallery.py

reproduce: $(VENV)/.installed  ## rewrites docs/reproduction.md
	$(BIN)/python docs/reproduce.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "phaselab needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) -e ".[$(TESTED),lint,docs]"
	@touch $@ $(VENV)/.installed
