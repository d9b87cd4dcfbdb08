PYTHON ?= python3
BIN := .venv/bin
CORE := .venv/.core
READY := .venv/.ready

.PHONY: install benchmark test lint docs

install: $(READY)

# Without the extras, and so without torch.
$(CORE): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable .
	touch $@

$(READY): $(CORE)
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	touch $@

benchmark: $(CORE)
	$(BIN)/bss-gym benchmark

# Many tests start a process, which without cached bytecode would compile the package again.
test: $(READY)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/mkdocs build
