# The first of these that is Python 3.11 to 3.14. Override with `make PYTHON=...`.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null && echo $$p && break; done)
BIN = .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# pip would do this on one core. Some packages ship files that do not compile, which is harmless.
BYTECODE = $(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib core plugins workers service || true
PYTEST = $(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

.PHONY: demo serve test test-thorough lint bench clean

demo: .venv/has-riskq
	@$(BIN)/riskq demo fuzzy-fta

serve: .venv/has-riskq
	@$(BIN)/riskq serve

test: .venv/has-test
	$(PYTEST) -m "not thorough"

test-thorough: .venv/has-test
	$(PYTEST) -m thorough

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

# For example: make bench ARGS=service. docs/benchmarks.md lists them.
bench: .venv/has-bench
	$(BIN)/python -m benchmarks.$(ARGS)

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "riskq needs Python 3.11 to 3.14." >&2; exit 1; }
	@$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/has-riskq: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing riskq into .venv"
	@$(INSTALL) -e .
	@$(BYTECODE)
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing riskq and its $* tools into .venv"
	@$(INSTALL) -e '.[$*]'
	@$(BYTECODE)
	@touch $@ .venv/has-riskq
