from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer

from support import rms


@pytest.mark.slow
def test_the_volcano_reduces_to_its_buried_bodies(run, tmp_path):
    data = run("exampledata", OUTPUT=tmp_path / "new folder")
    assert Path(data["STATIONS"]).parent == tmp_path / "new folder"
    dems = {name: data[name] for name in ("DEM", "REGIONAL_DEM")}
    out = run("bougueranomaly", INPUT=data["STATIONS"], **dems)
    assert not out.warnings
    cba = out.column("cba")
    assert out.column("tc").max() > 15 > np.abs(cba).max()
    points = [feature.geometry() for feature in out.layer().getFeatures()]
    for body in data.layer("BODIES").getFeatures():
        inside = [body.geometry().contains(point) for point in points]
        assert np.sign(body["contrast"]) * cba[inside].mean() > 3
    summit = out.column("height") > 1500
    assert rms(cba[summit]) < 1.5
    density = run("estimatedensity", INPUT=out["OUTPUT"])
    assert abs(density["PARASNIS"] - 2670) < 2 * density["PARASNIS_SIGMA"] < 250


@pytest.mark.parametrize(("example", "bodies"), [(1, 4), (2, 10)])
def test_prism_models_come_clean_and_noisy(run, example, bodies):
    data = run("exampledata", EXAMPLE=example)
    clean = data.array("GRID")
    assert np.std(data.array("NOISY_GRID") - clean) == pytest.approx(0.03 * abs(clean).max(), 0.02)
    assert data.layer("BODIES").featureCount() == bodies
    assert QgsRasterLayer(data["GRID"]).extent().contains(data.layer("BODIES").extent())


def test_the_auv_survey_is_loaded_and_styled(provider, qgis_new_project, monkeypatch):
    import processing

    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    processing.runAndLoadResults("isogal:exampledata", {"EXAMPLE": 3, "OUTPUT": "TEMPORARY_OUTPUT"})
    layers = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    track, ship, seabed = (
        layers[f"{name} (simulated)"] for name in ("AUV track", "Ship gravity", "Bathymetry")
    )
    assert seabed.extent().contains(ship.extent()) and ship.extent().contains(track.extent())
    assert ship.renderer().classAttribute() == "free_air"


def test_a_folder_that_cannot_be_made(run, tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(QgsProcessingException, match="cannot be made"):
        run("exampledata", EXAMPLE=1, OUTPUT=tmp_path / "file")
