"""Every algorithm, writing files."""

from pathlib import Path

import numpy as np
import pytest

from everywhere_support import Cancelling, assert_equal_content, content, fingerprints, reopen
from isogal.algorithms.framework.stored_records import band_record, field_records

KEEP_ROWS = {
    "terraincorrection": "OUTPUT", "bougueranomaly": "OUTPUT", "reducereadings": "READINGS",
    "auvgravity": "OUTPUT", "underwateranomaly": "OUTPUT", "downwardcontinuation": "OUTPUT",
    "temperaturecorrection": "OUTPUT", "globalmodel": "OUTPUT", "terraineffect": "OUTPUT",
    "levellines": "OUTPUT", "bouguermap": "stations:Stations", "auvchain": "track:Track",
}  # fmt: skip

pytestmark = pytest.mark.slow


def test_the_table_has_every_algorithm(provider, cases):
    assert sorted(cases.keys) == sorted(algorithm.name() for algorithm in provider.algorithms())


def test_saved_outputs_reopen_with_their_style_and_origin(case):
    paths = [case.plain[name] for name in case.layers]
    if case.key == "exampledata":
        paths = [case.plain[name] for name in ("GRID", "NOISY_GRID", "BODIES")]
    for path in paths:
        case.assert_dressed(reopen(path))
        assert any(len(values) for values in content(path).values())


def test_every_new_field_and_band_says_what_it_holds(case):
    inputs = [content(case.inputs[name]) for name in case.given("source")]
    copies = case.key in ("importtable", "importgrid", "stylegrid")  # they pass on what there is
    for name in () if copies else case.names("rasterDestination"):
        for band in case.contents[name]:
            record = band_record(case.plain[name], band)[0]
            assert record and record.meaning and record.step, (name, band)
    for name in () if copies else case.names("sink"):
        new = set(case.contents[name]).difference([""], *inputs)
        assert new <= set(field_records(reopen(case.plain[name]))), name


@pytest.mark.parametrize("key", KEEP_ROWS)
def test_every_row_and_field_is_kept(cases, key):
    case = cases(key)
    given, made = content(case.inputs["INPUT"]), case.contents[KEEP_ROWS[key]]
    assert_equal_content(dict(list(made.items())[: len(given)]), given)
    new = list(made)[len(given) :]
    assert new and all(len(name) <= 10 for name in new)
    assert np.isfinite(np.array(made[new[0]], float)).mean() > 0.5


def test_a_shapefile_holds_what_a_geopackage_does(case, tmp_path):
    out = case.run(case.outputs(tmp_path, ".shp", reports=True))
    for name in case.names("sink"):
        expected = case.contents[name]
        found = content(out[name])
        assert len(found) == len(expected)
        for short, whole in zip(found, expected):
            assert short == whole or (len(whole) > 10 and short[:8] == whole[:8])
        assert_equal_content(dict(zip(expected, found.values())), expected)
        case.assert_dressed(reopen(out[name]))
    for name in case.names("fileDestination") if case.key != "makemap" else ():
        assert "isogal:" in Path(out[name]).read_text(encoding="utf-8")


def test_a_cancelled_run_leaves_earlier_files_as_they_were(case, tmp_path):
    def writing(feedback):
        return any(tmp_path.rglob(".isogal-*/*"))

    attempts = [(".shp", writing), (".gpkg", writing)][not case.names("sink") :]
    for ending, due in attempts:
        feedback = Cancelling(due)
        outputs = case.outputs(tmp_path, ending)
        for path in map(Path, outputs.values()):
            if not path.suffix:
                path.mkdir(exist_ok=True)
                path /= "gravity_model_grid.tif"
            path.write_text("earlier")
        before = fingerprints(tmp_path)
        results = case.run(outputs, feedback)
        assert not any(results.get(name) for name in outputs)
        assert feedback.isCanceled() and fingerprints(tmp_path) == before
