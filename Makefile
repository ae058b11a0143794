PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: accuracy app bench constraints docs install lint test

app: $(READY)  ## Open the dashboard on the demo scene; ARGS="..." goes to `swotviz app`
	$(BIN)/swotviz app $(ARGS)

test: $(READY)  ## Three processes on two cores, as the browser tests spend much of their time waiting
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

bench: $(READY)  ## Measure speed and memory; ARGS="tile browser scaling app" picks parts
	@$(BIN)/python -m benchmarks $(ARGS)

accuracy: $(READY)  ## Remake the tables of docs/accuracy.md; ARGS="--suite DIR" scores other scenes
	@$(BIN)/python -m benchmarks.accuracy $(ARGS)

docs: $(READY)  ## Remake the generated references, and build the manual in site/
	$(BIN)/python -m docs.generate
	$(BIN)/mkdocs build

install: $(READY)  ## Only the set-up, which every other target does for itself

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

constraints: $(READY)  ## Pin the versions that are installed
	$(BIN)/uv pip freeze --python $(BIN)/python --exclude-editable | grep -Ev '^(pip|setuptools|uv)==' > constraints.txt

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt --editable '.[dev]'
	touch $@
