PYTHON ?= python3
BIN := .venv/bin
SHARED ?= ../shared

.PHONY: demo test benchmark

demo: .venv/installed
	$(BIN)/envyfree solve examples/cluster.yaml

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q

benchmark: .venv/installed-benchmark
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/inputs.py
	$(BIN)/python benchmarks/race.py $(SHARED)

# Installing compiles the search kernel.
.venv/installed: pyproject.toml constraints.txt $(wildcard src/envyfree/engine/search/kernel/*)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
