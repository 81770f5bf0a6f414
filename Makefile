# Every target sets up what it needs in a virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet
# For tools that start other tools by name.
ON_PATH := PATH="$(abspath $(BIN)):$$PATH"
COMPILED := setup.py $(shell find src -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

# The tools are installed without bytecode, which is faster, and get it on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-checked test-oldest test-clang test-arm test-windows lint benchmark wheel clean
.PRECIOUS: $(VENV)/.group-%

demo: $(VENV)/.built
	@$(BIN)/gmab demo

test: $(VENV)/.built $(VENV)/.group-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

# The tests of the compiled code, with bounds checks, AddressSanitizer and UBSan. Needs GCC.
CHECKED := $(CURDIR)/build/checked/lib
CHECKED_TESTS := test_lookup_tree.py test_sample_average_tree.py test_optimizer.py space memory model \
	strategy evaluation/test_simulators.py evaluation/test_failures.py problems \
	run/test_reliability.py run/test_todays_setting.py
test-checked: $(VENV)/.built $(VENV)/.group-test
	GMAB_CHECKED=1 $(BIN)/python setup.py --quiet build --build-lib "$(CHECKED)"
	export PYTHONPATH="$(CHECKED)" ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" && \
	$(BIN)/python -c 'import gmab._core as core; assert "/checked/" in core.__file__' && \
	$(BIN)/pytest -q -n 2 --capture=sys -m 'not large_sample' $(CHECKED_TESTS:%=tests/%) $(ARGS)

# These build a fresh copy of the checkout in an environment of their own, and test that.
test-oldest test-clang: BIN = $(CURDIR)/build/$@/venv/bin
test-oldest test-clang: COPY = build/$@/copy
test-oldest test-clang: export PYTHONPATH =
test-oldest: BUILD_WITH = --group oldest-build
test-oldest: RUN_WITH = --group oldest
test-clang: BUILD_WITH = --group build
test-clang: export CC = clang
test-oldest test-clang:
	rm -rf $(COPY) && mkdir -p $(COPY)
	tar -cf - --exclude=build --exclude='*.so' --exclude=__pycache__ * | tar -xf - -C $(COPY)
	$(PYTHON) -m venv build/$@/venv
	$(INSTALL) 'pip>=25.1'
	$(INSTALL) $(BUILD_WITH)
	$(INSTALL) --no-compile --no-build-isolation --editable $(COPY)
	$(INSTALL) --no-compile --group test $(RUN_WITH)
	cd $(COPY) && $(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

# These test a cross-built wheel, under qemu and under Wine.
EMULATED_TESTS = test_lookup_tree.py test_sample_average_tree.py memory model strategy/classic \
	evaluation/test_simulators.py problems
test-windows: EMULATED_TESTS += cli/test_every_platform.py
test-arm test-windows: $(VENV)/.built
	VENV=$(VENV) .ci/emulated/$(@:test-%=%) -m 'not large_sample' $(EMULATED_TESTS:%=tests/%) $(ARGS)

lint: $(VENV)/.built $(VENV)/.group-test $(VENV)/.group-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(ON_PATH) cython-lint src tests benchmarks examples
	$(BIN)/mypy

benchmark: $(VENV)/.built $(VENV)/.group-test
	$(BIN)/pytest --benchmark $(ARGS)

# `build` makes the sdist, and then the wheel from that sdist.
wheel: $(VENV)/.group-wheel
	rm -rf dist
	$(BIN)/python -m build --quiet
	$(ON_PATH) auditwheel repair --strip --wheel-dir dist dist/*-linux_*.whl
	rm dist/*-linux_*.whl

clean:
	rm -rf build dist src/*.egg-info $(VENV)
	find src -name '*.so' -delete

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) 'pip>=25.1'
	@touch $@

$(VENV)/.group-%: pyproject.toml $(VENV)/.created
	$(INSTALL) $(if $(filter build,$*),,--no-compile) --group $*
	@touch $@

$(VENV)/.installed: $(VENV)/.group-build
	@echo "Compiling gmab, which takes about a minute."
	$(INSTALL) --no-build-isolation --editable .
	@touch $@ $(VENV)/.built

$(VENV)/.built: $(COMPILED) | $(VENV)/.installed
	@[ -z "$$(find $(COMPILED) -newer $@)" ] || $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@
