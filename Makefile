PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
BIN = $(VENV)/bin
PIP = $(BIN)/python -m pip install --quiet
# Each target installs only what it needs.
RUN = $(VENV)/.ready
DEV = $(VENV)/.ready-dev
BENCH = $(VENV)/.ready-bench
RIVAL = $(VENV)/pandapower

.PHONY: demo reproduce-all bench bench-auto tolerances docs test lint install

demo: $(RUN)  ## run the paper's Chicago experiment
	$(BIN)/edgeflow ssl --config configs/chicago.yaml

reproduce-all: $(RUN)  ## every experiment, figure and check of the paper
	$(BIN)/edgeflow reproduce --results "$(RESULTS)"

bench: $(BENCH) $(RIVAL)/.ready  ## the speed figures of docs/performance.md
	$(RIVAL)/bin/python scripts/against_pandapower.py
	$(BIN)/python scripts/speed.py

bench-auto: $(BENCH)  ## the accuracy figures of docs/accuracy.md
	$(BIN)/python scripts/accuracy.py "$(RESULTS)"

tolerances: $(RUN)  ## the scorecard's statistical tolerances, from 100 seeds
	$(BIN)/python scripts/spread.py

docs: $(RUN)  ## docs/api.md, from the docstrings
	$(BIN)/python scripts/reference.py

test: $(DEV)
	$(BIN)/pytest

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(DEV)

$(DEV): EXTRAS = [dev]
$(BENCH): EXTRAS = [bench,gis]
$(RUN) $(DEV) $(BENCH): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable ".$(EXTRAS)" --constraint constraints.txt || { echo "Using unpinned versions."; $(PIP) --editable ".$(EXTRAS)"; }
	touch $@ $(RUN)

# pandapower needs an older pandas than the pinned one.
$(RIVAL)/.ready: pyproject.toml
	$(PYTHON) -m venv $(RIVAL)
	$(RIVAL)/bin/python -m pip install --quiet --editable . "pandapower>=3.5"
	touch $@
