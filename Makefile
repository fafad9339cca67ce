# Every target sets up what it needs. Python 3.11 or later and make are enough.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCE := controller simulators

.PHONY: help demo test lint format install pins clean

help: ## List the targets
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile

demo: $(VENV)/.installed ## Watch the daemon run a generated building (ARGS="--hours 6")
	$(BIN)/wattward demo $(ARGS)

test: $(VENV)/.installed-dev ## Run the tests (ARGS="-k plant")
	$(BIN)/pytest -n auto $(ARGS)

lint: $(VENV)/.installed-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict $(SOURCE)
	$(BIN)/lint-imports

format: $(VENV)/.installed-dev ## Fix what ruff can fix
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

install: $(VENV)/.installed-dev ## Set up the environment for development

pins: $(VENV)/.installed-dev ## Write the installed versions to constraints.txt
	{ head -n 1 constraints.txt; $(BIN)/pip freeze --all --exclude-editable --exclude pip; } > pins.new
	mv pins.new constraints.txt

clean: ## Remove the environment, builds and caches
	rm -rf $(VENV) build dist *.egg-info .hypothesis .*_cache tests/central_system/node_modules

# The pins are tested on Python 3.11. Elsewhere one may have no wheel, and the ranges decide.
define pip_install
	$(BIN)/python -m pip install --quiet --prefer-binary -c constraints.txt -e '$(1)' \
		|| $(BIN)/python -m pip install --quiet --prefer-binary -e '$(1)'
endef

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(call pip_install,.)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(call pip_install,.[dev])
	@touch $@ $(VENV)/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)
