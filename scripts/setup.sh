#!/usr/bin/env bash
# Installs QGIS and the development tools on Debian or Ubuntu. Usage: setup.sh VENV_FOLDER
set -euo pipefail
venv=${1:?usage: setup.sh VENV_FOLDER}

packages=(
  qgis python3-qgis qgis-providers gdal-bin xvfb xauth fonts-dejavu-core git
  python3-venv python3-numba python3-scipy python3-matplotlib python3-rasterio python3-pyproj
)
missing=()
for package in "${packages[@]}"; do
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done
if ((${#missing[@]})); then
  as_root=()
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

[[ -x $venv/bin/pip ]] || /usr/bin/python3 -m venv --system-site-packages "$venv"
# QGIS, GDAL and numba are built against the system's NumPy, so pip must keep that one.
numpy=$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')
"$venv/bin/python" -m pip install -q "numpy==$numpy" -r requirements-dev.txt
