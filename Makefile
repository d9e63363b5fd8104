PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# Many tests wait on a lease or a heartbeat, so there are more processes than cores.
PYTEST := $(BIN)/python -m pytest -n 6 --dist loadgroup --no-loadscope-reorder

.PHONY: run test test-all clients chaos bench cost lint format lock

run: .venv/.service
	@$(BIN)/python cli.py quickstart

test: .venv/.development
	$(PYTEST) -m "not heavy" $(ARGS)

# With the tests that need a browser, a wheel or a real model.
test-all: .venv/.development
	$(PYTEST) $(ARGS)

# For some only: make clients ARGS="-k codex"
clients: .venv/.development .clients/node/.installed .clients/python/.installed
	$(BIN)/python -m tests.clients $(ARGS)

# For example: make chaos ARGS="--seed 2 --break fence"
chaos: .venv/.development
	$(BIN)/python -m tests.durability.chaos $(ARGS)

# For some parts only: make bench ARGS="compare history"
bench: .venv/.development $(foreach side,rejoinder litellm tensorzero,.venv-bench/$(side)/.installed)
	$(BIN)/python -m benchmarks.speed $(ARGS)

# For example: make cost ARGS="--files agent"
cost: .venv/.development
	$(BIN)/python -m benchmarks.cost $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.development
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# Pins what pyproject.toml asks for. Needs uv.
lock:
	uv pip compile -q --universal --no-header --no-annotate pyproject.toml -o requirements.txt
	uv pip compile -q --universal --no-header --no-annotate pyproject.toml --extra dev \
		-c requirements.txt -o requirements-dev.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Rejoinder needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.service: requirements.txt | $(BIN)/python
	$(PIP) -r requirements.txt
	@touch $@

# Where the trial model cannot be installed, its tests are skipped.
.venv/.development: requirements-dev.txt $(wildcard commands/trial/*.txt) | $(BIN)/python
	$(PIP) -r requirements-dev.txt
	-$(PIP) -r commands/trial/requirements.txt
	-$(PIP) -r commands/trial/embedding-requirements.txt
	@touch $@

# Each side of the benchmark runs with only what it needs itself.
.venv-bench/rejoinder/.installed: requirements.txt
.venv-bench/litellm/.installed: benchmarks/speed/litellm-requirements.txt
.venv-bench/tensorzero/.installed: benchmarks/speed/tensorzero-requirements.txt
.venv-bench/%/.installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check -r $^
	@touch $@

# No package's install script is run.
.clients/node/.installed: tests/clients/package.json tests/clients/package-lock.json
	mkdir -p $(@D)
	cp $^ $(@D)
	cd $(@D) && npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error
	@touch $@

.clients/python/.installed: tests/clients/requirements.txt
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@
