"""What users saved with version 0.1 still works."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from everywhere_support import Model
from support import write_raster

LINES = Path(__file__).with_name("released_0_1.txt").read_text().splitlines()
RELEASED = {key: names.split() for key, names in (line.split(": ") for line in LINES)}


def test_a_saved_step_lacks_no_parameter(provider):
    for key, names in RELEASED.items():
        model = Model()
        model.add("step", f"isogal:{key}", {})
        for problem in model.algorithm.validateChildAlgorithm("step")[1]:
            assert problem.partition("<i>")[2].partition("</i>")[0] in names, (key, problem)


@pytest.mark.parametrize(
    ("band", "key", "said"),
    [("cba", "euler", "taken as gravity"), ("Reduced to the pole", "reducetopole", "already")],
)
def test_a_grid_tells_what_it_holds(run, tmp_path, band, key, said):
    x, y = np.mgrid[-20:20, -20:20]
    path = write_raster(
        tmp_path / "a.tif", 1e3 / (x**2 + y**2 + 25) ** 1.5, (5e5, 50, 0, 5e6, 0, -50)
    )
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.SetMetadataItem("ISOGAL", "Isogal 0.1.0, isogal:any: INPUT=a; INCLINATION=50; B=1")
    dataset.GetRasterBand(1).SetDescription(band)
    del dataset
    assert said in run(key, INPUT=path, INCLINATION=50).log
