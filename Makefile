PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(wildcard plugin/vst3/native/*)

.PHONY: demo test lint types wheel wheels app bench clean

demo: $(VENV)/.base
	$(BIN)/unbraid demo $${FILE:+"$$FILE"}

# Each file's tests share their fixtures, so they stay in one process. JOBS=0 runs all in one.
JOBS ?= 2
test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist loadfile

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/.test
	$(BIN)/mypy

wheel: $(VENV)/.test
	rm -rf build
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir build/wheel .

# Cross-compiled, for each of the PLATFORMS in setup.py.
PLATFORMS ?= manylinux2014_x86_64 manylinux2014_aarch64 win_amd64 macosx_11_0_x86_64 macosx_11_0_arm64
wheels: $(VENV)/.wheels
	for platform in $(PLATFORMS); do \
	  rm -rf build/lib.* && UNBRAID_PLATFORM=$$platform \
	  $(BIN)/pip wheel --quiet --no-deps --no-build-isolation --wheel-dir dist . || exit; \
	done

# The editor, the command line and the plugin with their own Python, as one download in dist/.
app:
	$(PYTHON) app/build.py

# `make bench CORPUS=folder` remakes the manual's figures: see docs/corpus.md. With no corpus, it
# makes a small one from Debian's packages, and scores eight scenes of each set.
SMALL_CORPUS := build/debian-corpus
BENCH_ARGUMENTS := $(if $(CORPUS),"$(CORPUS)",--files 8 $(SMALL_CORPUS)) build/bench
bench: $(VENV)/.bench $(if $(CORPUS),,$(SMALL_CORPUS)/NOTE.txt)
	$(BIN)/python benchmarks/conversations.py $(BENCH_ARGUMENTS)
	$(BIN)/python benchmarks/compare.py $(BENCH_ARGUMENTS)

$(SMALL_CORPUS)/NOTE.txt: | $(VENV)/.bench
	$(BIN)/python benchmarks/debian_corpus.py $(SMALL_CORPUS)

clean:
	rm -rf build dist unbraid-demo .sources $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

$(VENV)/.wheels: | $(BIN)/python
	$(BIN)/pip install --quiet 'setuptools>=77' 'ziglang>=0.17'
	touch $@

$(VENV)/.bench: $(VENV)/.base benchmarks/requirements.txt
	$(BIN)/pip install --quiet --requirement benchmarks/requirements.txt
	$(BIN)/pip install --quiet --no-deps basic-pitch # its own requirements bring in TensorFlow
	touch $@
