ifeq ($(OS),Windows_NT)
PYTHON ?= py
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
# The pinned numba has no wheel for Intel Macs.
INTEL_MAC := $(findstring Darwin x86_64,$(shell uname -sm))
endif
VENV ?= .venv
BIN := $(VENV)/$(SCRIPTS)
PINS := $(if $(INTEL_MAC),,--constraint requirements-dev.txt)
LOWEST := $(VENV)/lowest
LOWEST_TESTS := $(addprefix tests/,reading core hierarchy evaluate describe/test_tables.py \
	results/test_csv_text.py results/test_folder.py results/test_xlsx_file.py \
	combine/test_rules.py reconcile/test_single_level.py intervals/test_reductions.py \
	significance/test_statistics.py \
	workers/test_processes.py::test_a_worker_that_is_killed_while_it_sends_a_result_ends_the_run \
	report/test_pages.py::test_every_figure_is_a_png_that_the_page_embeds_once \
	commands/test_summaries.py::test_updates_test_and_track_the_summaries)
QUICK_TESTS := $(addprefix tests/,core numerics hierarchy config api combine intervals evaluate \
	significance describe test_architecture.py)
PEERS := benchmarks/.venv
STUDIES := $(filter-out demo,$(basename $(notdir $(wildcard configs/*.yaml))))

.PHONY: demo test quick lowest lint install chronos studies bench accuracy gauntlet questions planning interrupts reference pins $(STUDIES)

demo: install
	$(BIN)/hfcast forecast configs/demo.yaml $(ARGS)

test: install
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

quick: lint
	$(BIN)/pytest -q -n 2 --dist loadfile $(QUICK_TESTS) $(ARGS)

# Tests of every stage, at the lowest versions that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/$(SCRIPTS)/pip install --quiet uv
	$(LOWEST)/$(SCRIPTS)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra parquet --extra sql
	$(LOWEST)/$(SCRIPTS)/uv pip install --quiet --python $(LOWEST) $(PINS) pytest xlsxwriter xlwt
	$(LOWEST)/$(SCRIPTS)/pytest -q -p no:cacheprovider $(LOWEST_TESTS) \
		--ignore tests/reading/test_properties.py $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# One target for each study, such as `make usa_quarterly ARGS=--no-cache`.
$(STUDIES): install
	$(BIN)/hfcast run configs/$@.yaml --verbose $(ARGS)

studies: usa_quarterly ukraine_daily dublin_monthly geothermal_heat helsinki_heat poland_hourly

bench: chronos $(PEERS)/.installed
	$(BIN)/python -m benchmarks --peers $(PEERS)/$(SCRIPTS)/python $(ARGS)

accuracy: chronos $(PEERS)/.installed
	$(BIN)/python -m benchmarks.arena --peers $(PEERS)/$(SCRIPTS)/python $(ARGS)

gauntlet: install
	$(BIN)/python -m benchmarks.gauntlet $(ARGS)

questions: install
	$(BIN)/python -m benchmarks.questions $(ARGS)

planning: install
	$(BIN)/python -m benchmarks.planning $(ARGS)

interrupts: install
	$(BIN)/python -m benchmarks.interrupts $(ARGS)

reference: install
	$(BIN)/python docs/write_reference.py

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet $(PINS) --editable '.[dev]'
	touch $@

# The pretrained model, and the small weights that its tests load.
chronos: $(VENV)/.chronos

# torch goes first, so that a build for the processor is taken wherever pip is offered one.
$(VENV)/.chronos: $(VENV)/.installed
	$(BIN)/pip install --quiet $(PINS) torch==2.13.0
	$(BIN)/pip install --quiet $(PINS) --editable '.[chronos]' chronos-forecasting==3.0.0
	$(BIN)/hf download --quiet amazon/chronos-bolt-tiny
	touch $@

$(PEERS)/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/$(SCRIPTS)/pip install --quiet --upgrade --requirement $<
	touch $@

# Moves the pins to the newest releases. Run it on the oldest Python that hfcast supports.
pins:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip list --format freeze --exclude hfcast --exclude pip --exclude setuptools > requirements-dev.txt
