PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
# pip compiles no bytecode for the checkout, or for `make demo`. Python must be free to keep its own.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: bench demo test test-quick test-lowest lint soak wheel-check

demo: .venv/installed
	$(BIN)/gcvuv demo $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 3 $(ARGS)

test-quick: .venv/installed-dev
	$(BIN)/pytest -n 2 -m "not slow" $(ARGS)

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -n 2 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

soak: .venv/installed-dev
	$(BIN)/python benchmarks/soak.py $(ARGS)

# The wheel, installed outside the checkout, must record and analyse the demo run.
wheel-check: .venv/installed-dev
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --wheel --outdir "$$scratch" . >/dev/null; \
	$(PYTHON) -m venv "$$scratch/env"; \
	"$$scratch/env/bin/python" -m pip install --quiet "$$scratch"/*.whl; \
	cd "$$scratch"; env/bin/gcvuv demo --headless --data data; \
	grep -rq m-xylene data --include peaks.csv; \
	env/bin/gcvuv replay --verify "$$(find data -name '*.h5')"

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Most of pip's time would go into bytecode for modules that are never imported.
.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing gcxgc-vuv and what it needs into .venv, once. This can take a minute."
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

$(LOWEST)/installed: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest.py > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --compile-bytecode --python $(LOWEST) \
		--constraint $(LOWEST)/bounds.txt --editable ".[dev]"
	touch $@
