# make demo RANKS=2 runs under mpirun. PYTHON=/path/to/python chooses the interpreter.
BIN := .venv/bin
RANKS ?= 1
LAUNCH := $(if $(filter 1,$(RANKS)),,$(BIN)/mpirun -n $(RANKS))

.PHONY: demo test lint docs install clean

demo: install
	$(BIN)/condrad new hot-wire -o demo/hot-wire.toml --overwrite
	$(LAUNCH) $(BIN)/condrad run demo/hot-wire.toml -o demo/run --overwrite
	$(BIN)/condrad fit demo/run/thermogram.csv --case demo/hot-wire.toml --method e2 --sensor tc2 -o demo/fit --overwrite

test: install
	$(BIN)/python -m pytest -q -n 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html"

install: .venv/installed
	@$(BIN)/python scripts/system_libraries.py

.venv/installed: pyproject.toml constraints.txt
	@test -x $(BIN)/pip || { python=$$(sh scripts/find-python.sh) && set -x && "$$python" -m venv --clear .venv; }
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@$(BIN)/python -m compileall -q condrad
	@touch $@

clean:
	rm -rf .venv build demo site *.egg-info
