# `make` installs, simulates and draws. More flags for a run go in FLAGS: make FLAGS="--config seed=2"

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist loadgroup
DOCS_INSTALLED := .venv/.docs-installed

.PHONY: figures paper long longer infinite particles domain-wall spin-wall flips validation docs tutorial env test test-slow test-quick bench test-cluster pins

figures: $(INSTALLED)
	$(BIN)/python -m solitongas run config/config.yaml $(FLAGS)

paper long longer domain-wall: $(INSTALLED)
	$(BIN)/python -m solitongas run config/$@.yaml $(FLAGS)

# Its last figure also takes in the results of `make paper` and `make long`, if they are there.
infinite: $(INSTALLED)
	$(BIN)/python -m solitongas run config/infinite.yaml $(FLAGS)
	$(BIN)/python -m solitongas run config/infinite-diffusive.yaml $(FLAGS)
	$(BIN)/python docs/validation/late_times.py

# Its first figure also takes in the results of `make long`, if they are there.
particles: $(INSTALLED)
	for config in config/particles/*.yaml; do $(BIN)/python -m solitongas run $$config $(FLAGS) || exit; done
	$(BIN)/python docs/validation/particles.py

# Each polarisation has a seed of its own, so that their errors are independent. Only one --config counts.
WALL_KEYS = --config polarisation=0.$$tenths seed=$$tenths output=results-spin-wall/m0.$$tenths
spin-wall: $(INSTALLED)
	for tenths in 1 2 4 8; do \
		$(BIN)/python -m solitongas run config/spin-wall.yaml \
			$(if $(filter --config,$(FLAGS)),$(subst --config,$(WALL_KEYS),$(FLAGS)),$(FLAGS) $(WALL_KEYS)) || exit; \
	done
	$(BIN)/python docs/validation/spin_walls.py results-spin-wall

flips: $(INSTALLED)
	$(BIN)/python docs/validation/flips.py results-flips

# The figures and tables of docs/validation.md, docs/walls.md and docs/flips.md.
validation: spin-wall flips paper domain-wall long infinite particles
	$(BIN)/python docs/validation/update.py

# From scratch, since Sphinx repeats no warning for a page that has not changed.
docs: $(DOCS_INSTALLED)
	rm -rf build/site build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "The site is build/site/docs/index.html, and the tutorial's notebook is build/tutorial.ipynb"

# Runs the tutorial and the gallery, and renews their pictures and printed output.
tutorial: $(INSTALLED)
	$(BIN)/python docs/notebook.py

env: $(INSTALLED)

test: $(INSTALLED)
	$(PYTEST) -m "not cluster and not slow" $(FLAGS)

test-slow: $(INSTALLED)
	$(PYTEST) -m slow $(FLAGS)

test-quick: $(INSTALLED)
	$(PYTEST) -m quick $(FLAGS)

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(FLAGS)

test-cluster: $(INSTALLED)
	tests/cluster/run.sh $(FLAGS)

$(INSTALLED): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt --editable .
	touch $@

$(DOCS_INSTALLED): $(INSTALLED) envs/requirements-docs.txt
	$(BIN)/python -m pip install --quiet --constraint envs/requirements.txt --requirement envs/requirements-docs.txt
	touch $@

# Pins the newest versions that pyproject.toml allows. Use Python 3.11, the oldest that must install them.
pins:
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/python -m pip install --quiet --editable ".[mpich,dev]"
	{ head -n 1 envs/requirements.txt; .venv-pins/bin/python -m pip freeze --exclude-editable; } > .venv-pins/pins
	.venv-pins/bin/python -m pip install --quiet --constraint .venv-pins/pins --editable ".[docs]"
	{ head -n 1 envs/requirements-docs.txt; .venv-pins/bin/python -m pip freeze --exclude-editable \
		| grep --invert-match --line-regexp --fixed-strings --file .venv-pins/pins; } > .venv-pins/docs-pins
	mv .venv-pins/pins envs/requirements.txt
	mv .venv-pins/docs-pins envs/requirements-docs.txt
	rm -r .venv-pins
