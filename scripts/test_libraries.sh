#!/usr/bin/env bash
# Tests the core, without QGIS, on the libraries at one end of what QGIS's bundles ship.
# Usage: test_libraries.sh oldest|newest PYTHON [pytest's arguments]. The oldest need Python 3.9.
set -euo pipefail
end=${1:?usage: test_libraries.sh oldest|newest PYTHON} python=${2:?give a Python}
shift 2
libraries=(numpy scipy matplotlib)
[[ $end == newest ]] || libraries=("numpy==1.20.*" "scipy==1.5.*" "matplotlib==3.3.*")
venv=.venv-$end
[[ -x $venv/bin/pip ]] || "$python" -m venv "$venv"
"$venv/bin/python" -m pip install -q --upgrade --only-binary :all: "${libraries[@]}" pytest hypothesis
"$venv/bin/python" -m pytest -W "error::DeprecationWarning:isogal" -W "ignore:::matplotlib.fontconfig_pattern" "$@"
