PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := benchmarks/.venv
STUDIES := $(basename $(notdir $(wildcard configs/*.yaml)))

.PHONY: demo test lint install studies bench accuracy reference pins $(STUDIES)

demo: usa_generation

test: install
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# One target for each config, such as `make usa_quarterly ARGS=--no-cache`.
$(STUDIES): install
	$(BIN)/hfcast run configs/$@.yaml $(ARGS)

studies: usa_quarterly ukraine_daily dublin_monthly geothermal_heat helsinki_heat poland_hourly

bench: install $(PEERS)/.installed
	$(BIN)/python -m benchmarks --peers $(PEERS)/bin/python $(ARGS)

accuracy: install $(PEERS)/.installed
	$(BIN)/python -m benchmarks.arena --peers $(PEERS)/bin/python $(ARGS)

reference: install
	$(BIN)/python docs/write_reference.py

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint requirements-dev.txt --editable '.[dev]'
	touch $@

$(PEERS)/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --upgrade --requirement $<
	touch $@

# Moves the pins to the newest releases. Run it on the oldest Python that hfcast supports.
pins:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip list --format freeze --exclude hfcast --exclude pip --exclude setuptools > requirements-dev.txt
