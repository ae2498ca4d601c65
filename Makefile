PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Extra overrides for `make demo`, such as TRAIN="data.characters=50".
TRAIN ?=
RUN ?= runs/names

.PHONY: demo test lint install

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -e ".[dev]"
	touch $@

demo: install
	$(BIN)/python scripts/train.py model=semi_cnf data=names run_dir=$(RUN) $(TRAIN)
	$(BIN)/python scripts/predict.py $(RUN)/model.ckpt docs/sample.png

test: install
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
