PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q
BUILDS := tests/building/test_build.py tests/building/test_course.py

.PHONY: book test test-builds test-library test-site replicate seeds lint benchmark lock clean

book: $(READY)
	$(BIN)/stochpop build

test: $(READY)  # in two processes: the tests that build books and courses, and the rest
	$(MAKE) -j2 test-builds test-library

test-builds: $(READY)
	$(PYTEST) $(BUILDS)

test-library: $(READY)
	$(PYTEST) $(addprefix --ignore=,$(BUILDS))

test-site: $(READY)  # after `make book`; needs Chromium or Chrome, and Poppler
	$(BIN)/pytest -m site

replicate: $(READY)
	$(BIN)/stochpop build --profile full

seeds: $(READY)
	$(BIN)/python scripts/seeds.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python scripts/lint_chapters.py
	$(BIN)/mypy src
	$(BIN)/lint-imports --no-cache

benchmark: $(READY)  # runs them all, and then fails if any missed a target
	missed=0; for script in benchmarks/bench_*.py; do $(BIN)/python $$script || missed=1; done; exit $$missed

lock:  # needs uv on the PATH
	$(PYTHON) scripts/lock.py

clean:
	rm -rf _build

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'stochpop needs Python 3.11 or later: try make PYTHON=python3.11')"
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing the locked packages into .venv (a minute or two, once)"
	$(BIN)/pip install --quiet --no-deps -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation -e .
	touch $@
