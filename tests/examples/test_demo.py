import os
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from qgis.core import QgsProject
from qgis.PyQt.QtGui import QImage

import checkout

pytestmark = pytest.mark.slow


def test_the_demo_leaves_a_project_that_can_be_moved_a_map_and_a_report(qgis_app, tmp_path):
    command = [sys.executable, checkout.ROOT / "scripts" / "demo.py", tmp_path / "demo"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    folder = (tmp_path / "demo").rename(tmp_path / "moved")
    project = QgsProject()
    assert project.read(str(folder / "isogal-demo.qgz"))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    (edges,) = project.mapLayersByName("MGTHG")
    assert edges.renderer().type() == "singlebandpseudocolor"
    (track,) = project.mapLayersByName("AUV anomaly, corrected")
    assert "fa_corr" in track.renderer().classAttribute()
    picture = QImage(str(folder / "volcano.png"))
    assert len({picture.pixel(x, 450) for x in range(200, 900)}) > 100
    assert (
        project.layoutManager().layouts()[0].referenceMap().layers()[-1].name() == "Bouguer anomaly"
    )
    assert "<img" in (folder / "auv_report.html").read_text("utf-8")
    project.clear()
    if target := os.environ.get("ISOGAL_SCREENSHOTS"):  # the README's picture
        with Image.open(folder / "volcano.png") as whole:
            small = whole.convert("RGB").resize((1064, 752), Image.LANCZOS)
        small.save(Path(target, "volcano.jpg"), quality=88)
