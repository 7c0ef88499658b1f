PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= build/lowest
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadgroup
TABLES := $(basename $(notdir $(wildcard tables/published/*.csv)))

.PHONY: help install tables $(TABLES) figures references pictures bench test test-slow test-lowest wheel-check

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1: \2/p' Makefile
	@echo "make NAME: one of $(TABLES)"

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tchedge needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev,dask]'
	@touch $@

install: $(VENV)/installed ## put the tchedge command in .venv/bin

tables: install ## compute every table and show it beside the paper's
	@$(BIN)/tchedge table all --check

$(TABLES): install
	@$(BIN)/tchedge table $@ --check

figures: install ## redraw the papers' figures into figures/
	@$(BIN)/tchedge figure all -o figures

references: install ## refresh tables/reference and the docs' output after an intended change
	$(BIN)/tchedge table all --check --format csv -o tables/reference
	$(BIN)/python scripts/transcripts.py

pictures: install ## redraw the plots in the manual
	$(BIN)/tchedge compare compare --plot docs/frontier.png
	$(BIN)/tchedge simulate worlds --plot docs/worlds.png
	$(BIN)/tchedge figure obstacle-7 -o docs/obstacle-7.png

bench: install ## measure speed and memory; PFHEDGE_PYTHON and QUANTLIB_PYTHON add those peers
	@$(BIN)/python benchmarks/run.py $(if $(PFHEDGE_PYTHON),--pfhedge $(PFHEDGE_PYTHON)) \
		$(if $(QUANTLIB_PYTHON),--quantlib $(QUANTLIB_PYTHON)) $(if $(CHAIN),--chain $(CHAIN))

wheel-check: install ## install a wheel in a clean environment, and use it there
	$(BIN)/python scripts/check_install.py

test: $(VENV)/installed-dev ## lint, types and tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(PYTEST) -m 'not slow' --doctest-modules tchedge_cli tests

test-slow: $(VENV)/installed-dev ## the slow statistical checks
	$(PYTEST) -m slow tests

test-lowest: BIN = $(LOWEST)/bin
test-lowest: ## the tests with each dependency at its lower bound; needs Python 3.11
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(LOWEST)/pins.txt --editable '.[dask]' hypothesis pytest pytest-xdist
	$(PYTEST) -m 'not slow' --doctest-modules tchedge_cli tests
