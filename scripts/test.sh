#!/usr/bin/env bash
# All tests, of Rust and of Python. Needs Rust, a C compiler, and Python 3.11 or later; makes .venv.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv/bin/python ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/python -m pip install -q -r python/tests/requirements.txt

# With --tests the features are those of `cargo test`, so nothing is compiled twice.
cargo build --workspace --lib --tests --locked
built=${CARGO_TARGET_DIR:-target}/debug
[ "$(uname)" = Darwin ] && ending=dylib || ending=so
rm -f python/tierflow/_core.abi3.so
cp "$built/libtierflow_python.$ending" python/tierflow/_core.abi3.so

cargo test --workspace --locked
export PYTHONPATH=$PWD/python TIERFLOW_BINARY=$built/tierflow
.venv/bin/python -m mypy.stubtest --mypy-config-file pyproject.toml tierflow._core
.venv/bin/python -m pytest -q
