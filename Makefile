# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint docs bench validate wheel-check lowest-check

demo: .venv/.runtime
	$(BIN)/sopor demo --out sopor-demo

test: .venv/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

test-slow: .venv/.dev
	$(BIN)/pytest -q -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/sphinx-build -q --fail-on-warning --fresh-env --doctree-dir site/.doctrees docs site
	@echo "Open site/index.html"

bench: .venv/.dev
	$(BIN)/python -m benchmarks

validate: .venv/.dev
	$(BIN)/python -m validation

wheel-check: .venv/.dev
	$(BIN)/pytest -q -m slow tests/test_installation.py -k wheel

lowest-check: .venv/.dev
	$(BIN)/pytest -q -m slow tests/test_installation.py -k lowest

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sopor needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	@touch $@ .venv/.runtime

.venv/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[docs]"
	@touch $@ .venv/.runtime
