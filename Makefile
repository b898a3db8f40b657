PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SHARE := $(VENV)/share/respalloc
# The folder is listed too, so that removing or renaming a message rebuilds.
BUILD_FILES := pyproject.toml setup.py package.xml CMakeLists.txt msg \
	$(wildcard cmake/* msg/*.msg resource/*)

.PHONY: help env setup demo test test-install lint clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-13s %s\n", $$1, $$2}' Makefile

setup: env ## Make .venv, and compile the kernels
	$(BIN)/respalloc compile

# Launch and config files are linked one by one. Through a link to a whole folder,
# `pip uninstall` would delete the originals.
env: $(VENV)/.installed ## Make .venv alone: an editable install, with the messages and dev tools
	@if [ -d "$(SHARE)" ]; then \
		find "$(SHARE)" -xtype l -delete; \
		for folder in $(wildcard config launch); do \
			cp -rsf "$(CURDIR)/$$folder" "$(SHARE)" || exit; \
		done; \
	fi

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# The stamp dates from the start of the install, so a file edited meanwhile still counts as new.
$(VENV)/.installed: $(BUILD_FILES) | $(BIN)/pip
	@echo "Installing into $(VENV) and compiling the messages. This takes a minute or two."
	@touch $@.new
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@mv $@.new $@

demo: setup ## Run a swap on the ROS 2 graph and write its report
	@out=runs/demo-$$(date +%Y%m%d-%H%M%S) && \
		$(BIN)/respalloc swarm swap --out $$out && $(BIN)/respalloc report $$out

# The ROS tests mostly wait for robots, so three files at a time suit even two cores.
# Without `setup`, each of the three would compile the kernels for itself.
test: setup ## Run the tests; ARGS="-m 'not ros'" passes options to pytest
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

test-install: env ## Test every way to install, the slow ones too
	RESPALLOC_TEST_ALL_INSTALLS=1 $(BIN)/pytest -m install $(ARGS)

lint: env ## Check style with ruff and types with mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean: ## Remove .venv, build products and caches; runs/ stays
	rm -rf $(VENV) build dist install log *.egg-info .hypothesis .*_cache
	find . -name __pycache__ -prune -exec rm -rf {} +
