# Each target does the set-up that it needs. docs/install.md has the variables that steer it.

VENV ?= .venv
override BIN := $(abspath $(VENV))/bin
# The environment may bring its own mpiexec.
RUN = PATH="$(BIN):$$PATH"
export VENV

.PHONY: all demo test lint clean

all:
	@install/setup.sh

demo: all
	$(RUN) python drivers/examples/demo.py

test:
	@install/setup.sh test
	$(RUN) python -m pytest $(PYTEST)

lint:
	@install/setup.sh lint
	$(RUN) ruff check
	$(RUN) mypy

clean:
	rm -rf build dist *.egg-info pylattice/*/_kernel_*.so .mypy_cache .pytest_cache .ruff_cache
