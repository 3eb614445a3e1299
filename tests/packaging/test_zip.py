import configparser
import subprocess
import sys
import zipfile

from make_zip import make_zip

import checkout

LOAD_AND_UNLOAD = """
import os, sys
from qgis.core import QgsApplication
app = QgsApplication([], False)
app.initQgis()
sys.modules["numba"] = sys.modules["rasterio"] = None
import isogal
registry = app.processingRegistry()
for _ in range(2):
    plugin = isogal.classFactory(None)
    plugin.initGui()
    assert registry.algorithmById("isogal:bouguermap").canExecute()[0]
    plugin.unload()
    assert registry.providerById("isogal") is None
    assert registry.receivers(registry.providerAdded) == 0
print(isogal.__file__, flush=True)
os._exit(0)
"""


def test_the_zip_is_a_plugin_that_loads_and_unloads(tmp_path):
    script = checkout.ROOT / "scripts" / "make_zip.py"
    subprocess.run([sys.executable, "-S", script, tmp_path], check=True, capture_output=True)
    (path,) = tmp_path.iterdir()
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path)
    assert all(name.startswith("isogal/") for name in names)
    assert {"isogal/metadata.txt", "isogal/LICENSE", "isogal/icons/isogal.svg"} <= set(names)
    assert not [name for name in names if "/tests/" in name or "/." in name or ".pyc" in name]
    command = [sys.executable, "-c", LOAD_AND_UNLOAD]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert str(tmp_path) in done.stdout, done.stderr


def test_the_owners_addresses_go_into_the_zip_alone(tmp_path):
    before = (checkout.ROOT / "metadata.txt").read_bytes()
    owner = {"email": "owner@example.org", "tracker": "https://example.org/a%20b"}
    with zipfile.ZipFile(make_zip(tmp_path, owner)) as archive:
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("isogal/metadata.txt").decode())
    assert owner.items() <= dict(metadata["general"]).items()
    assert (checkout.ROOT / "metadata.txt").read_bytes() == before
