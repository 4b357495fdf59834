PYTHON ?= python3
PORT ?= 8000
LIVES ?= 50
BIN := .venv/bin
# The tests start many commands, and each would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick stories test-both bench lint format browser texts lock screenshots walk

demo: .venv/.run
	$(BIN)/stromportal demo --port $(PORT)

test: .venv/.dev browser
	$(BIN)/pytest -q -n auto --dist worksteal --one-database

# For daily work: the rules, the formats and one journey of each main kind, without Chromium or PostgreSQL.
quick: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal -k "not postgresql" @tests/quick.txt

# Every journey on both databases and from its first page, and the long simulations with every supplier.
test-both: .venv/.dev browser
	$(BIN)/pytest -q -n auto --dist worksteal --no-shortcuts
	$(BIN)/pytest -q -n auto tests/sweeps

# LIVES random lives with each example supplier. The same SEED gives the same lives.
stories: .venv/.dev
	$(BIN)/python -m tests.stories --lives $(LIVES) $(if $(SEED),--seed $(SEED)) $(STORIES)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tests.support.templates

format: .venv/.dev
	$(BIN)/ruff check --quiet --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/python -m tests.support.templates --format

bench: .venv/.dev browser
	$(BIN)/python -u -m tests.bench $(BENCH)

# Brings app/locale/en.po up to the texts in the code.
texts: .venv/.dev
	$(BIN)/python -m tests.support.texts

screenshots: .venv/.dev browser
	$(BIN)/python -m tests.browser.screenshots

# Pins every dependency, with hashes. Needs uv.
lock:
	uv export --quiet --no-emit-project --no-header --no-annotate --no-dev --extra postgresql -o requirements.txt
	uv export --quiet --no-emit-project --no-header --no-annotate --all-extras -o requirements-dev.txt
	uv pip compile --quiet --no-header --no-annotate --no-deps --generate-hashes --group rules -o requirements-rules.txt
	rm uv.lock

browser:
	@{ command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null || { \
	  command -v apt-get >/dev/null || { echo "The browser tests need Chromium on the PATH."; exit 1; }; \
	  sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	  $$sudo apt-get update -qq && $$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium; }

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

.venv/.dev: requirements-dev.txt requirements-rules.txt .venv/.run
	$(BIN)/pip install --quiet --no-compile -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-compile --no-deps -r requirements-rules.txt
	touch $@

# Every page of the demo in both languages, with axe and by keyboard.
walk: .venv/.dev browser
	$(BIN)/python -m tests.browser.walk
