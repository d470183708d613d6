PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --editable ".[dev]"
READY = $(VENV)/.ready

.PHONY: demo reproduce-all bench bench-auto tolerances docs test lint install

demo: $(READY)  ## run the paper's Chicago experiment
	$(BIN)/edgeflow ssl --config configs/chicago.yaml

reproduce-all: $(READY)  ## every experiment, figure and check of the paper
	$(BIN)/edgeflow reproduce --results "$(RESULTS)"

bench: $(READY)  ## the speed figures of docs/performance.md
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python scripts/speed.py

bench-auto: $(READY)  ## the accuracy figures of docs/accuracy.md
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python scripts/accuracy.py "$(RESULTS)"

tolerances: $(READY)  ## the scorecard's statistical tolerances, from 100 seeds
	$(BIN)/python scripts/spread.py

docs: $(READY)  ## docs/api.md, from the docstrings
	$(BIN)/python scripts/reference.py

test: $(READY)
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --constraint constraints.txt || { echo "Using unpinned versions."; $(INSTALL); }
	touch $@
