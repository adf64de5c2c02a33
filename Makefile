# Each target sets up the virtual environment, and installs only the extra that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# `cuda`, `cuda12` or nothing, as the NVIDIA driver allows. `make demo CUDA_EXTRA=` installs none.
CUDA_EXTRA ?= $(shell $(PYTHON) scripts/environment.py extra)
QUIET_MAKE := $(MAKE) --no-print-directory
INSTALL := $(QUIET_MAKE) for-this-machine

.PHONY: help demo gpu test test-devices examples site lint for-this-machine
.NOTPARALLEL:

help:
	@echo "make demo          solve a bundled shop in three ways, and draw it into demo/"
	@echo "make gpu           prove and measure a GPU, into gpu.json; ARGS=--small needs none"
	@echo "make test          run the tests; ARGS='-k pymoo' goes to pytest"
	@echo "make test-devices  run those of the GPU's forms, several devices and Ray, on the CPU"
	@echo "make examples      run examples/, the docs' code blocks and the docstrings' examples"
	@echo "make site          build the manual into site/"
	@echo "make lint          check style, formatting and types"

demo:
	@$(INSTALL) EXTRA=plot
	@printf "\n== A paper's algorithm on a large population\n"
	$(BIN)/jaxsched solve iga-15x10 --algorithm kb-nsga2 --population 8192 --generations 100 \
		--out demo/kb-nsga2.json
	@printf "\n== The batched search\n"
	$(BIN)/jaxsched solve iga-15x10 --algorithm memetic --population 2048 --generations 400 \
		--out demo/memetic.json
	@printf "\n== The default solver\n"
	$(BIN)/jaxsched solve iga-15x10 --time-limit 10 --out demo/result.json \
		--front demo/front.png --gantt demo/gantt.png
	$(BIN)/jaxsched check demo/result.json
	$(BIN)/jaxsched report demo/result.json --out demo/report.html

# A Python that has all it needs is used as it is, so this also works without a network.
gpu:
	@if $(PYTHON) scripts/environment.py ready; then python="$(PYTHON)"; \
	elif $(INSTALL) EXTRA=pymoo; then python="$(BIN)/python"; \
	else echo "Could not install, so trying $(PYTHON) as it is."; python="$(PYTHON)"; fi; \
	echo $$python -m benchmarks.trial $(ARGS); exec $$python -m benchmarks.trial $(ARGS)

# These start many processes. On a card each would reserve most of its memory, and without byte
# code each would compile JAX's source again.
test test-devices examples: export JAX_PLATFORMS := cpu
test test-devices examples: export PYTHONDONTWRITEBYTECODE :=

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal --ignore tests/test_docs.py -m 'not devices' $(ARGS)

test-devices: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m devices $(ARGS)

examples: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2 -p tests.examples --doctest-modules --ignore jaxsched/__main__.py jaxsched
	$(BIN)/python -m pytest -n 2 tests/test_docs.py
	$(BIN)/python -m tests.pages

site: $(VENV)/has-docs
	$(BIN)/mkdocs build --strict

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# An extra, CUDA if there is a driver, and byte code, which Python may be told not to write itself
# (PYTHONDONTWRITEBYTECODE). Some packages ship files that do not compile, and are never imported.
for-this-machine: $(VENV)/has-$(EXTRA)
	@for extra in $(CUDA_EXTRA); do echo "Using the GPU, with the extra $$extra."; \
		$(QUIET_MAKE) -s $(VENV)/has-$$extra || exit; done
	@$(BIN)/python -m compileall -qq -j 0 -x '/site-packages/.*/tests/' $(VENV)/lib jaxsched || true

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("jaxsched needs Python 3.11 or newer: add PYTHON=python3.11 to this command")'
	$(PYTHON) -m venv $(VENV)

# pip would byte-compile on one core, and every package's tests too.
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -e ".[$*]"
	@touch $@
