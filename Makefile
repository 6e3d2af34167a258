# Needs only Python 3.11 or later. To choose one: make demo PYTHON=/path/to/python
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-fast lint

# ARGS goes to the command: make demo ARGS="--port 8080", make test ARGS="-k station"
demo: .venv/.installed
	exec $(BIN)/wetwell demo $(ARGS)

# The tests start many processes, which must not each compile the source anew.
test: .venv/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses 3 --dist loadfile $(ONLY) $(ARGS)

test-fast: ONLY := -m "not slow"
test-fast: test

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing wetwell into .venv"
	@$(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing wetwell and its test tools into .venv"
	@$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.installed

# Debian and Ubuntu ship Python without ensurepip. There, the system's pip can put one into the environment.
$(BIN)/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "wetwell needs Python 3.11 or later. Install one, or name it: make PYTHON=/path/to/python" >&2; exit 1; }
	@if "$(PYTHON)" -c 'import ensurepip' 2>/dev/null; then \
		"$(PYTHON)" -m venv .venv; \
	elif "$(PYTHON)" -m pip --version >/dev/null 2>&1; then \
		"$(PYTHON)" -m venv --without-pip .venv && "$(PYTHON)" -m pip --python $(BIN)/python install --quiet pip; \
	else \
		echo "This Python has neither ensurepip nor pip. On Debian or Ubuntu: sudo apt-get install python3-venv" >&2; \
		exit 1; \
	fi
