# QGIS is visible to the system's Python only, so the environment is built on that one.
VENV ?= .venv
PYTHON = $(VENV)/bin/python
READY = $(VENV)/.ready
# One process for each core, so the libraries' own threads would only contend.
PYTEST = OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -n auto --maxprocesses 4 --dist loadfile
export QT_QPA_PLATFORM ?= offscreen

.PHONY: setup test test-libraries check lint demo zip bench docs screenshots

setup: $(READY)

$(READY): requirements-dev.txt scripts/setup.sh
	bash scripts/setup.sh $(VENV)
	touch $@

test: $(READY)
	$(PYTEST)

test-libraries:
	bash scripts/test_libraries.sh oldest $(or $(OLD_PYTHON),python3.9)
	bash scripts/test_libraries.sh newest $(or $(NEW_PYTHON),python3)

check: lint
	$(PYTEST) -m "not slow"

# bandit and mypy read the unpacked ZIP: it is what users get, and its folder is named isogal.
lint: $(READY)
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	rm -rf build/lint && $(PYTHON) scripts/make_zip.py build/lint
	cd build/lint && $(abspath $(PYTHON)) -m zipfile -e isogal-*.zip .
	$(PYTHON) -m bandit -q -r build/lint/isogal
	cp -r cli build/lint/isogal
	cd build/lint && $(abspath $(PYTHON)) -m mypy --config-file $(CURDIR)/pyproject.toml \
		--cache-dir $(CURDIR)/.mypy_cache isogal

demo: $(READY)
	$(PYTHON) scripts/demo.py demo

# To publish, give EMAIL, REPOSITORY, TRACKER and HOMEPAGE.
zip:
	python3 scripts/make_zip.py dist --email "$(EMAIL)" --repository "$(REPOSITORY)" \
		--tracker "$(TRACKER)" --homepage "$(HOMEPAGE)"

bench: $(READY)
	$(PYTHON) benchmarks/run.py $(ONLY)

docs: $(READY)
	$(PYTHON) scripts/make_reference.py docs

screenshots: $(READY)
	ISOGAL_SCREENSHOTS=$(CURDIR)/docs/images $(PYTHON) -m pytest tests/desktop tests/examples
