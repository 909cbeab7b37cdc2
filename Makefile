# The front door: demo, test, fuzz, mutants, bench, llvm, gcc, header, lint. Each target installs the tools that it lacks.
# PROFILE=dev builds the library quickly, without LTO.
PROFILE ?= release
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
export CARGO_TARGET_DIR ?= $(CURDIR)/target

NEED = @scripts/need.sh
LLVM_PACKAGES = clang-19 llvm-19-dev
GCC_PACKAGES = gcc-12 g++-12 gcc-12-plugin-dev
VENV = build/venv/bin
HEADER_TOOL = --locked --manifest-path tools/header/Cargo.toml --target-dir "$(CARGO_TARGET_DIR)/header"
CONFIGURE = cmake -S . -B build --log-level=WARNING -DKILDALL_PROFILE=$(PROFILE) \
	-DKILDALL_CARGO_TARGET_DIR="$(CARGO_TARGET_DIR)"
BUILD = MAKEFLAGS=--no-print-directory cmake --build build -j $(JOBS)

.NOTPARALLEL:
.PHONY: demo library test test-rust test-c test-python fuzz mutants bench llvm gcc header lint clean

demo: library
	$(CC) -std=c99 -Iinclude examples/c/demo.c build/libkildall.a -lpthread -lm -ldl -o build/demo
	@build/demo

library:
	$(NEED) rust
	@KILDALL_PROFILE=$(PROFILE) scripts/library.sh build

# The release build keeps one core busy for minutes, so it runs beside the Rust tests.
test: lint
	$(MAKE) library & $(MAKE) test-rust; status=$$?; wait; exit $$status
	$(MAKE) test-c test-python

test-rust:
	$(NEED) rust graphviz
	cargo test --locked

# The C and C++ drivers, the LLVM and GCC plugins, the samples in the docs and the ways to install.
test-c:
	$(NEED) rust cmake g++ git pkg-config python3 valgrind csmith libcsmith-dev $(LLVM_PACKAGES) $(GCC_PACKAGES)
	$(CONFIGURE) -DKILDALL_BUILD_TESTS=ON -DKILDALL_BUILD_LLVM=ON -DKILDALL_BUILD_GCC=ON
	$(BUILD)
	cd build && ctest -j $(JOBS) --output-on-failure $(CTEST_FLAGS)

test-python: library
	$(NEED) python-tools graphviz
	KILDALL_LIBRARY=build/libkildall.so $(VENV)/pytest -q

fuzz:
	$(NEED) rust clang-19 libclang-rt-19-dev
	fuzz/run.sh $(FUZZ_SECONDS)

mutants:
	$(NEED) rust python3
	cargo mutants --version || cargo install --locked cargo-mutants --version 27.1.0
	tools/mutants/mutate.py $(SHARD)

llvm:
	$(NEED) rust cmake g++ python3 $(LLVM_PACKAGES)
	$(CONFIGURE) -DKILDALL_BUILD_LLVM=ON
	$(BUILD) --target kildall-llvm

gcc:
	$(NEED) rust cmake g++ python3 $(GCC_PACKAGES)
	$(CONFIGURE) -DKILDALL_BUILD_GCC=ON
	$(BUILD) --target kildall-gcc

bench: llvm
	$(NEED) libppl-dev
	python3 benches/run.py

header:
	$(NEED) rust
	cargo run --quiet $(HEADER_TOOL)
	python3 tools/bindings.py

lint:
	$(NEED) rust rust-lints python-tools shellcheck
	for crate in . tools/header benches/sparta benches/rust; do cargo fmt --check --manifest-path $$crate/Cargo.toml || exit; done
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy $(HEADER_TOOL) -- -D warnings
	$(VENV)/ruff check
	$(VENV)/ruff format --check
	find . -name '*.py' -not -path './build/*' -not -path './target/*' -not -path './mutants.out/*' \
		-not -path '*/tests/*' -exec $(VENV)/mypy --strict {} +
	find .ci/run scripts c_tests fuzz -type f \( -name run -o -name '*.sh' \) -exec shellcheck -x {} +

clean:
	rm -rf build target
