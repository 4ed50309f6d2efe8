PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint wheel-check manual picture install

demo: install
	@echo; echo "1. The textbook's fault: a whole module fails, and the voter is perfect."; echo
	@$(BIN)/outvote run example:alu --faults module --perfect-voter
	@echo; echo "2. Real faults: single gates get stuck, in the voter too."; echo
	@$(BIN)/outvote run example:alu --faults stuck-at --trials 4096
	@echo; echo "3. Upsets in an orbit, for 15 years: they pile up under tmr, and heal with a vote after each flip-flop."; echo
	@$(BIN)/outvote run example:counter --rate 1e-5/bit/d --clock 50MHz --mission 15y --scheme tmr --scheme tmr:vote=after --trials 4096

test: .venv/dev-installed
	$(BIN)/python -m pytest -q -n auto

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

wheel-check:
	PYTHON=$(PYTHON) .ci/wheel

manual: .venv/dev-installed
	$(BIN)/python examples/models/worked_examples.py > docs/worked-examples.md
	$(BIN)/python tests/manual_pages.py

picture: .venv/dev-installed
	$(BIN)/python tests/manual_picture.py

install: .venv/installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing outvote into .venv ..."
	@$(INSTALL) --editable .
	@touch $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing outvote and its test tools into .venv ..."
	@$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed
