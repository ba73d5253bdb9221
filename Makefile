# `make` installs, simulates and draws. More flags for a run go in FLAGS: make FLAGS="--config seed=2"

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: figures paper long env test bench test-cluster pins

figures: $(INSTALLED)
	$(BIN)/python -m solitongas run config/config.yaml $(FLAGS)

paper long: $(INSTALLED)
	$(BIN)/python -m solitongas run config/$@.yaml $(FLAGS)

env: $(INSTALLED)

test: $(INSTALLED)
	$(BIN)/python -m pytest $(FLAGS)

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(FLAGS)

test-cluster: $(INSTALLED)
	tests/cluster/run.sh $(FLAGS)

$(INSTALLED): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt --editable .
	touch $@

# Pins the newest versions that pyproject.toml allows. Use Python 3.11, the oldest that must install them.
pins:
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/python -m pip install --quiet --editable ".[mpich,dev]"
	{ head -n 1 envs/requirements.txt; .venv-pins/bin/python -m pip freeze --exclude-editable; } > .venv-pins/pins
	mv .venv-pins/pins envs/requirements.txt
	rm -r .venv-pins
