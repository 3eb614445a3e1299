# QGIS is visible to the system's Python only, so the environment is built on that one.
VENV ?= .venv
PYTHON = $(VENV)/bin/python
READY = $(VENV)/.ready
export QT_QPA_PLATFORM ?= offscreen

.PHONY: setup test lint demo zip bench docs screenshots

setup: $(READY)

$(READY): requirements-dev.txt scripts/setup.sh
	bash scripts/setup.sh $(VENV)
	touch $@

test: $(READY)
	$(PYTHON) -m pytest

# mypy names a package after its folder, and a checkout's folder can have any name.
lint: $(READY)
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/isogal
	cp -r __init__.py plugin.py algorithms core ui $(wildcard cli) build/typed/isogal
	cd build/typed && $(abspath $(PYTHON)) -m mypy --config-file $(CURDIR)/pyproject.toml \
		--cache-dir $(CURDIR)/.mypy_cache isogal

demo: $(READY)
	$(PYTHON) scripts/demo.py demo

zip:
	python3 scripts/make_zip.py dist

bench: $(READY)
	$(PYTHON) benchmarks/run.py $(ONLY)

docs: $(READY)
	$(PYTHON) scripts/make_reference.py docs/algorithms.md

screenshots: $(READY)
	ISOGAL_SCREENSHOTS=$(CURDIR)/docs/images $(PYTHON) -m pytest tests/desktop
