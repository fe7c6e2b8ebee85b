PYTHON ?= python3
BIN := .venv/bin
# uv is several times quicker, but it does not read pip's settings, such as a mirror.
INSTALL = VIRTUAL_ENV=.venv $(BIN)/uv pip install --quiet --compile-bytecode \
		--constraint constraints.txt --editable $(1) \
	|| $(BIN)/pip install --quiet --constraint constraints.txt --editable $(1)

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/perdure demo

# The tests start hundreds of processes, and none should have to compile the project again.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q service clients
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt uv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call INSTALL,.)
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(call INSTALL,'.[dev]')
	touch $@ .venv/installed
