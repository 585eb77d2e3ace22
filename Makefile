# Each target first makes the environment that it needs, in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PLUGIN := lmpdrive/engine/accelerator/plugin
# The plugin is checked at each vector width, whichever this processor has.
WIDTHS := $(if $(filter x86_64,$(shell uname -m)),-msse2 -mavx2 -mavx512f,-mcpu=native)

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(BIN)/lmpdrive run demo --out runs/demo

test: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/clang-format --dry-run --Werror $(PLUGIN)/*
	for width in $(WIDTHS); do \
	    $(CXX) -std=c++17 $$width -c -o /dev/null -O2 -Wall -Wextra -Wpedantic -Werror -isystem $(VENV)/include \
	        -isystem $(VENV)/lib/python3*/site-packages/lammps/include/lammps $(PLUGIN)/plugin.cpp || exit 1; \
	done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed-test
