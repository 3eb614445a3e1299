"""What is written is read back; what is damaged gives an InputError and nothing else."""

import csv
import io
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import format_files as files
from isogal.core.feedback import InputError
from isogal.core.formats.angles import read_angle
from isogal.core.formats.grids import read_grid_file
from isogal.core.formats.meters.dump import read_meter
from isogal.core.formats.mgd77 import read_track
from isogal.core.formats.tables.table import read_table

seeds = st.integers(0, 2**32 - 1)
shapes = st.tuples(st.integers(2, 12), st.integers(2, 12))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


def cells(seed, shape):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < 0.2, np.nan, rng.integers(-4000, 4000, shape) / 8)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    rows=st.lists(
        st.tuples(
            st.from_regex(r"[A-Z0-9][a-z0-9é ,;\"']{0,5}[0-9]", fullmatch=True),
            st.floats(-180, 180),
            st.floats(-90, 90),
            st.floats(-400, 8000),
        ),
        min_size=1,
        max_size=8,
    ),
    separator=st.sampled_from(",;\t| "),
    mark=st.sampled_from(".,"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(4)),
)
def test_tables_come_back(folder, rows, separator, mark, end, encoding, order):
    assume(all(max(abs(row[1]), abs(row[2])) > 1e-5 for row in rows))  # 0, 0 is no fix
    written = [["name", "lon", "lat", "height"]]
    written += [[name, *(f"{n:.5f}".replace(".", mark) for n in rest)] for name, *rest in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=end)
    writer.writerows([row[i] for i in order] for row in written)
    table = read_table(files.save(folder, text.getvalue().encode(encoding)))
    assert table["name"].values.tolist() == [row[0] for row in rows]
    found = np.column_stack([table.position.x, table.position.y, table["height"].values])
    np.testing.assert_allclose(found, [row[1:] for row in rows], atol=6e-6)


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"))
def test_angles_come_back(degrees, minutes, hundredths, letter):
    size = degrees + minutes / 60 + hundredths / 360_000
    for form in ("{}°{}'{}\"{}", "{} {} {} {}", "{3}{0}:{1}:{2}"):
        found = read_angle(form.format(degrees, minutes, hundredths / 100, letter))
        assert found == (pytest.approx(-size if letter == "W" else size), letter)


@given(seeds, shapes, st.sampled_from([1, -1]), st.booleans(), st.floats(-180, 180))
def test_geosoft_grids_come_back(folder, seed, shape, order, compressed, rotation):
    values = cells(seed, shape)
    data = files.geosoft(values, order, rotation=rotation, compressed=compressed)
    grid = read_grid_file(files.save(folder, data, "a.grd")).grid
    np.testing.assert_array_equal(grid.values, values)
    x, y = grid.frame.xy(1, shape[0] - 2)  # one step east and one north of the corner
    turned = 1000 + 2000j + (10 + 25j) * np.exp(1j * np.radians(rotation))
    assert (x, y) == pytest.approx((turned.real, turned.imag))


@given(seeds, shapes, st.sampled_from([files.gravsoft, files.icgem]))
def test_text_grids_come_back(folder, seed, shape, write):
    values = cells(seed, shape)
    found = read_grid_file(files.save(folder, write(values)))
    np.testing.assert_array_equal(found.grid.values, values)
    assert found.grid.frame.xy(1, shape[0] - 2) == pytest.approx((5.25, 40.5))
    assert found.crs == "EPSG:4326"


@settings(max_examples=100)
@given(seeds, shapes, st.sampled_from([(7.0, 1 / 1200), (7.0, 1 / 3600), (5e5, 30.0), (0.0, 1.0)]))
def test_nodes_in_any_order_with_gaps_come_back(folder, seed, shape, axis):
    (origin, step), values = axis, cells(seed, shape)
    values[[0, 1, -1], [0, 1, -1]] = 1.0  # the corners and the step must be there
    lines = [
        f"{origin + c * step:.5f} {origin - r * step * 2:.5f} {v}\n"
        for (r, c), v in np.ndenumerate(values)
        if np.isfinite(v)
    ]
    content = "".join(np.random.default_rng(seed).permutation(lines))
    grid = read_grid_file(files.save(folder, content, "a.xyz")).grid
    np.testing.assert_array_equal(grid.values, values)
    assert grid.frame.xy(0, 0) == pytest.approx((origin, origin), abs=step / 20)


def test_nodes_with_noisy_coordinates_and_far_apart_tiles(folder):
    x, y = np.meshgrid(np.arange(20) * 30.0, np.arange(10) * 30.0)
    noise = np.random.default_rng(0).uniform(-0.01, 0.01, (2, 200))
    np.savetxt(folder / "a.xyz", np.c_[x.ravel() + noise[0], y.ravel() + noise[1], x.ravel()])
    np.testing.assert_array_equal(read_grid_file(folder / "a.xyz").grid.values, x)
    np.savetxt(folder / "a.xyz", np.c_[(x + 9000 * (x >= 300)).ravel(), y.ravel(), x.ravel()])
    values = read_grid_file(folder / "a.xyz").grid.values
    assert values.shape == (10, 320)
    np.testing.assert_array_equal(values[:, np.r_[:10, 310:320]], x)


@given(
    st.lists(
        st.tuples(
            st.floats(0, 59.9),
            st.floats(-180, 180),
            st.floats(-90, 90),
            st.none() | st.floats(-500, 500),
        ),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from([files.mgd77, files.mgd77t]),
)
def test_cruises_come_back(folder, records, write):
    track = read_track(files.save(folder, write(records))).columns
    minutes, lon, lat, anomaly = np.array(records, float).T
    np.testing.assert_allclose([track["lon"], track["lat"]], [lon, lat], atol=6e-6)
    np.testing.assert_allclose(track["free_air"], anomaly, atol=0.051)
    after = (track["time"] - np.datetime64("2001-03-02T01:00")) / np.timedelta64(1, "m")
    np.testing.assert_allclose(after, minutes, atol=6e-4)
    assert set(track["sea_depth"]) == {1234.5} and set(track["gravity"]) == {980123.4}


GRID = cells(1, (4, 5))
NOON = np.datetime64("2019-08-16T12:00:00")
CRUISE = [(1.0, 7.0, 43.0, 5.5), (2.0, 7.1, 43.1, None)]
TABLE = 'name,time,lon,lat,height\n"A",2024-03-18T08:00:00Z,7°30\'E,43.5,12.5\nB,,7.6,43.6,13\n'
SAMPLES = {
    "table": (read_table, TABLE),
    "spaced": (read_table, "A 500100 4200100 12.5\nB 500200 4200200 13.5\nC 500300 4200300 14\n"),
    "workbook": (read_table, None),
    "geosoft": (read_grid_file, files.geosoft(GRID)),
    "compressed": (read_grid_file, files.geosoft(GRID, compressed=True)),
    "gravsoft": (read_grid_file, files.gravsoft(GRID)),
    "icgem": (read_grid_file, files.icgem(GRID)),
    "xyz": (read_grid_file, "0 0 1\n1 0 2\n0 1 3\n1 1 4\n2 1 5\n"),
    "mgd77": (read_track, files.mgd77(CRUISE)),
    "mgd77t": (read_track, files.mgd77t(CRUISE)),
    "cg5": (read_meter, files.cg5([(1, NOON, 3000.0, 0.05)] * 2)),
    "old cg5": (read_meter, files.cg5([(1, NOON, 3000.0, 0.05)] * 2, date="2019/ 8/16")),
    "cg6": (read_meter, files.cg6([("A", NOON, 3000.0, 0.05, 0.2, 7, 43, 100)] * 2)),
}


def sample(folder, kind):
    read, content = SAMPLES[kind]
    if content is None:
        sheets = {"a": [["x", "y"], [1.5, (2, "date")], [3, 4]]}
        content = files.write_workbook(folder / "a.xlsx", sheets).read_bytes()
    return read, content if isinstance(content, bytes) else content.encode()


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=120)
@given(seed=seeds)
def test_damage_is_read_or_refused_by_place(folder, kind, seed):
    read, content = sample(folder, kind)
    rng, data = np.random.default_rng(seed), bytearray(content)
    junk = [b"", b"\n", b"\t", b" ", b",", b'"', b"-", b"nan", b"9e99", b"99999999999", b"\xff\x7f"]
    for _ in range(rng.integers(1, 4)):
        at = len(data) - rng.integers(min(len(data), 600) + 1)
        piece = junk[rng.integers(len(junk))] if rng.random() < 0.7 else rng.bytes(2)
        data[at : at + rng.choice([0, 1, len(piece), 30, 10**6])] = piece
    try:
        read(files.save(folder, bytes(data)))
    except InputError as error:
        assert re.search(r"(line|byte|row) \d+", str(error))


@pytest.mark.parametrize(
    ("kind", "missing"),
    [(kind, n) for kind in SAMPLES if kind not in ("spaced", "xyz") for n in (9, 11)],
)
def test_a_cut_off_file_is_refused(folder, kind, missing):
    read, content = sample(folder, kind)
    with pytest.raises(InputError, match=r"(line|byte) \d+"):
        read(files.save(folder, content.rstrip(b"\n")[:-missing]))


@pytest.mark.parametrize("read", [read_table, read_grid_file, read_track, read_meter])
@pytest.mark.parametrize(
    "content", [b"Dear all,\nthe data will follow.\n", b"<html>404</html>", bytes(range(256))]
)
def test_a_foreign_file_is_refused(folder, read, content):
    with pytest.raises(InputError, match=r"(line|byte) \d+"):
        read(files.save(folder, content))


@pytest.mark.parametrize(
    "content",
    [
        files.geosoft(GRID, claimed=(10**6, 10**6)),
        files.geosoft(GRID, claimed=(10**6, 10**6), compressed=True),
        files.geosoft(GRID, claimed=(5000, 5000), compressed=True),
        "0 10 0 10 0.00001 0.00001\n1 2 3\n",
        files.icgem(GRID).replace("parallels 4", "parallels 200000000000"),
        "0 0 1\n1 1 2\n1000000 1000000 3\n",
    ],
    ids=range(6),
)
def test_a_claim_of_too_many_cells_allocates_nothing(folder, content):
    path = files.save(folder, content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="cells"):
            read_grid_file(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
