#!/usr/bin/env bash
# Installs the last commit outside the checkout, from its git URL and from its packaged crates, and runs the demo.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target}
cd "$scratch"

cargo install --quiet --locked --git "file://$root" --root from-git
from-git/bin/tierflow demo --out demo-from-git

git clone --quiet "$root" clone
(cd clone && cargo package --quiet --workspace --no-verify --target-dir ../packaged)
patches=()
for crate in packaged/package/*.crate; do
  tar -xzf "$crate"
  folder=$(basename "$crate" .crate)
  case ${folder%-*} in
    tierflow) binary=$folder ;;
    *) patches+=(--config "patch.crates-io.${folder%-*}.path='$scratch/$folder'") ;;
  esac
done
cargo install --quiet "${patches[@]}" --path "$binary" --root from-crates
from-crates/bin/tierflow demo --out demo-from-crates
