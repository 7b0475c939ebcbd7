#!/usr/bin/env bash
# Installs the Python package in a new environment outside the checkout, and tries it on real data.
#
#     scripts/check_python.sh DATA [WHEEL [FLAG]...]
#
# Without a wheel it installs the last commit from its git URL. Flags go to check_python.py.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
data=$(cd "$1" && pwd)
package=git+file://$root
[ -z "${2:-}" ] || package=$(cd "$(dirname "$2")" && pwd)/$(basename "$2")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

python3 -m venv venv
venv/bin/pip install -q --no-compile "$package"
cp "$root/scripts/check_python.py" .
PATH=$scratch/venv/bin:$PATH python check_python.py --data "$data" "${@:3}"
