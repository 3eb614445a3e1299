"""ASEG-GDF2, OpenDocument, compressed files, field books, split angles and old gravity datums."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import format_files as files
from format_files import save
from isogal.algorithms.framework.stored_records import field_records
from isogal.core.feedback import InputError
from isogal.core.formats.formulas import guarded, unguarded
from isogal.core.formats.grids import read_grid_file
from isogal.core.formats.kinds import file_kind
from isogal.core.formats.mgd77 import read_track
from isogal.core.formats.tables.separators import TextRows
from isogal.core.formats.tables.table import read_table

PLAIN = "name,lon,lat,z\nA,7,43,5\nB,8,44,6\n"
DFN = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT=;SITE:A6;EASTING:F9.1:UNIT=metres
DEFN 2 ST=RECD,RT=;NORTHING:F10.1
DEFN 3 ST=RECD,RT=;GRAV:F10.1:UNITS=um/s2,NULL=-88888.0,NAME=Gravity: observed
DEFN 4 ST=RECD,RT=;GATE:2I3:NULL=-1;END DEFN
"""
DAT = """COMM simulated
Mt A   500000.0 6200000.0 9794304.0111222
007    500100.0 6200100.0 -88888.00 -1  5
"""
MET = "PROJLocal grid     Local     6378160 0.08182018 0Transverse Mercator    0 147 1 5000 0\n"


def test_gdf2_units_nulls_arrays_and_crs(tmp_path):
    save(tmp_path, DFN, "a.DFN"), save(tmp_path, MET, "a.met")
    table = read_table(save(tmp_path, DAT, "a.dat"))
    assert table.names == ["SITE", "EASTING", "NORTHING", "GRAV (µm/s²)", "GATE_1", "GATE_2"]
    assert [column.text[1] for column in table.columns] == [
        "007",
        "500100.0",
        "6200100.0",
        "",
        "",
        "5",
    ]
    assert (table["SITE"].text[0], table["GATE_2"].values[0]) == ("Mt A", 222)
    assert table.columns[3].unit == "µm/s²"
    assert "+lon_0=147 +k=1 +x_0=5000" in table.crs and not table.messages.warnings
    with pytest.raises(InputError, match=r"line 2.*belong together"):
        read_table(save(tmp_path, DAT.replace("Mt A   ", ""), "a.dat"))


@pytest.mark.parametrize(
    ("name", "rows", "crs", "lonlat"),
    [
        ("AeroMag_MuppetTown_2009.dat", 1050, "EPSG:28355", ("GDA94LON", "GDA94LAT")),
        ("Gravity_Springfield_1989.dfn", 56, "EPSG:4283", ("LONG_GDA94", "LAT_GDA94")),
    ],
)
def test_asegs_examples_lie_at_their_own_degrees(run, shared, name, rows, crs, lonlat):
    from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject

    out = run("importtable", INPUT=shared(f"airborne/{name}"))
    layer = out.layer()
    assert (layer.featureCount(), layer.crs().authid()) == (rows, crs)
    to_degrees = QgsCoordinateTransform(
        layer.crs(), QgsCoordinateReferenceSystem("EPSG:4283"), QgsProject.instance()
    )
    first = next(layer.getFeatures())
    place = to_degrees.transform(first.geometry().asPoint())
    assert tuple(place) == pytest.approx([first[field] for field in lonlat], abs=2e-5)


def test_gravsofts_own_grids(shared):
    fine = read_grid_file(shared("terrain-new-mexico/nmdtm"))
    coarse = read_grid_file(shared("terrain-new-mexico/nmdtm5")).grid.values
    assert fine.grid.values.shape == (420, 360) and "first was read" in fine.messages.notes[0]
    means = fine.grid.values.reshape(42, 10, 36, 10).mean(axis=(1, 3))
    np.testing.assert_allclose(means, coarse, atol=1)


def test_ods_repeats_merges_and_dates(tmp_path):
    def text(words, more=""):
        return f"<table-cell {more}><p>{words}</p></table-cell>"

    def value(kind, written, more=""):
        return f'<table-cell {kind}="{written}" {more}/>'

    both = value("value", 7, 'number-columns-repeated="2"')
    rows = [
        "".join(map(text, ["site", "date", "time", "lon", "lat"])),
        text("Mt<s/>A") + value("date-value", "2024-03-18", 'number-rows-spanned="2"')
        + value("time-value", "PT08H05M00S") + both,
        text("B") + "<covered-table-cell/>" + value("time-value", "PT13H00M00S") + both,
    ]  # fmt: skip
    blank = '<table-row number-rows-repeated="1000000"><table-cell/></table-row>'
    content = "".join(f"<table-row>{row}</table-row>" for row in rows) + blank

    def read(start=""):
        with zipfile.ZipFile(tmp_path / "book", "w") as archive:
            archive.writestr("mimetype", "")
            archive.writestr("content.xml", f'{start}<a><table name="S">{content}</table></a>')
        return read_table(tmp_path / "book")

    table = read()
    assert (table["site"].text, table["date"].text) == (["Mt A", "B"], ["2024-03-18"] * 2)
    assert table["time"].values[1] == np.datetime64("2024-03-18T13:00")
    assert table.position.y.tolist() == [7, 7]
    with pytest.raises(InputError, match="document type"):
        read('<!DOCTYPE a [<!ENTITY b "c">]>')


@pytest.mark.parametrize("packer", [gzip, lzma, bz2])
def test_compressed_tables(tmp_path, packer):
    packed = packer.compress(PLAIN.encode())
    assert read_table(save(tmp_path, packed))["z"].values.tolist() == [5, 6]
    with pytest.raises(InputError, match="cut off"):
        read_table(save(tmp_path, packed[:-12]))


def test_a_zipped_table_and_one_without_an_extension(run, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.csv.zip", "w") as archive:
        archive.writestr("a.csv", PLAIN)
    for path in (tmp_path / "a.csv.zip", save(tmp_path, PLAIN, "stations")):
        assert run("importtable", INPUT=path).values("z") == [5, 6]
        assert file_kind(path) == "table"


def test_real_files_find_their_importers(shared):
    kinds = {
        "meters/burris/Test3.txt": "meter", "meters/CG6_tsoft.dat.xz": "meter",
        "ship/ew0007.m77t": "track", "terrain-new-mexico/nmdtm": "grid",
        "airborne/rio.csv.xz": "table", "grids/brtpgrd.gxf": "",
    }  # fmt: skip
    assert {name: file_kind(shared(name)) for name in kinds} == kinds


def test_guarded_names_come_back(tmp_path):
    names = ["=1+1", "-A1", "@B", "'=2", "'t Zand", "-5"]
    assert [unguarded(guarded(name)) for name in names] == names
    text = "name,lon,lat,'=z\n" + "".join(f"{guarded(name)},7,43,5\n" for name in names)
    table = read_table(save(tmp_path, text))
    assert (table["name"].text, table.names[-1]) == (names, "=z")


def test_a_field_book_needs_no_coordinates(run, tmp_path):
    book = "Station,Date,Time,Reading (µGal)\nA,08/03/24,0805,3184500\nB,,930,3185500\n"
    out = run("importtable", INPUT=save(tmp_path, book), DATE_ORDER=2)
    times = [time.toString("yyyy-MM-dd HH:mm") for time in out.values("Time")]
    assert times == ["2024-08-03 08:05", "2024-08-03 09:30"]
    assert not out.layer().isSpatial() and not out.warnings
    assert field_records(out.layer())["Reading (µGal)"].unit == "µGal"
    with pytest.raises(QgsProcessingException, match="name, a, b"):
        run("importtable", INPUT=save(tmp_path, "name,a,b\nA,1,2\n"))


def test_coordinates_are_put_in_the_unit_of_the_crs(run, tmp_path):
    path = save(tmp_path, "X (km),Y (km),z\n500.5,4200,1\n")
    out = run("importtable", INPUT=path, CRS="EPSG:32631")
    assert tuple(next(out.layer().getFeatures()).geometry().asPoint()) == (500_500, 4_200_000)


@pytest.mark.parametrize(
    "content",
    [
        "LatD,LatM,LatS,LonD,LonM,LonS,H\n-39,42,36,-105,6,18,12\n",
        "Lat (°),Lat ('),Lat (''),Lon (°),Lon ('),Lon ('')\n-39,42,36,-105,6,18\n",
        "lat,a,b,lon,c,d,e\n-39,42,36,-105,6,18,12\n",
        "NS,Lat,Min,Lon,Min,EW\nSouth,39,42.6,105,6.3,West\n",
        "lat,lon,hem_lat,hem_lon\n39.71,105.105,S,W\n",
        "Latitud S,Longitud O,cota\n39.71,105.105,12\n",
        "LONG_W,LAT_S,z\n-105.105,39.71,12\n",
        "lon,lat,z\ndegrees west,deg S,m\n105.105,39.71,12\n",
        "Longitude (E/W),Latitude (S negative)\n-105.105,-39.71\n",
        "Station,Coordinates,,Elev\n,lon,lat,\nA,-105.105,-39.71,12\n",
    ],
)
def test_angles_in_parts(tmp_path, content):
    position = read_table(save(tmp_path, content)).position
    assert (position.x[0], position.y[0]) == pytest.approx((-105.105, -39.71))


def test_the_origin_of_a_grid_is_a_place(tmp_path):
    table = read_table(save(tmp_path, "lon,lat,v,w\n0,0,3,4\n5,0,5,6\n0,5,7,8\n"))
    assert table.position.x.tolist() == [0, 5, 0]


def test_values_on_whole_degrees_are_not_minutes(tmp_path):
    position = read_table(save(tmp_path, "lon,lat,geoid_m\n7,43,48\n8,43,47.5\n")).position
    assert position.y.tolist() == [43, 43]


def test_statistics_are_told_from_stations_by_their_values(tmp_path):
    rows = "Max,7.5,43.5,3\nTotal,7.2,43.1,4\nMax,8,44,6\nSTD,,,0.7\nSum,15,87,11\n"
    assert read_table(save(tmp_path, PLAIN + rows)).position.x.tolist() == [7, 8, 7.5, 7.2]


def test_a_line_and_a_tie_of_one_number_differ(tmp_path):
    text = "/ X Y TMI\nL10\n500000 6200000 1\nT10\n500000 6200020 2\n"
    assert read_table(save(tmp_path, text))["line"].text == ["L 10", "T 10"]


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_rows_taken_in_bulk_are_those_taken_one_by_one(tmp_path, monkeypatch, separator):
    rng = np.random.default_rng(1)
    rows = [
        f"S{i} {x:.5f} {y:.5f} {i % 90}.5" for i, (x, y) in enumerate(rng.random((12_000, 2)) + 7)
    ]
    odd = [
        "",
        "# 1 2 3 4",
        "n1 lon lat z",
        "Line 7",
        "Mean 7 7 7",
        '"A1" 7 7 7',
        "B 7 7 *",
        "Max 7.5 7.5 4",
        "%1 7 7 7",
    ]
    for at in rng.integers(0, len(rows), 90):
        rows[at] = odd[at % len(odd)]
    path = save(tmp_path, "\n".join(["n1 lon lat z", *rows, ""]).replace(" ", separator))
    quick = read_table(path)
    monkeypatch.setattr(TextRows, "take_plain", lambda *_: None)
    slow = read_table(path)
    assert [c.text for c in quick.columns] == [c.text for c in slow.columns]
    assert (quick.lines.tolist(), quick.messages) == (slow.lines.tolist(), slow.messages)
    assert len(quick.columns[0].packed) != len(slow.columns[0].packed)


def cruise(tmp_path, codes, latitude, normal):
    """A cruise whose anomaly agrees with its gravity of 980,123.4 mGal and this normal gravity."""
    lines = files.mgd77([(0, 7, latitude, 980_123.4 - normal)]).split("\n")
    lines[13] = f"     {codes[0]}{'':17}{codes[1]}".ljust(78) + "14"
    return read_track(save(tmp_path, "\n".join(lines)))


# At 45°, normal gravity is 980,629.39 mGal by the formula of 1930, 980,619.05 by that of 1967 and
# 980,619.92 on GRS80.
@pytest.mark.parametrize(
    ("codes", "normal", "shift", "warnings"),
    [("22", 980_629.39, -14, 0), ("33", 980_619.05, 0, 0), ("43", 980_619.92, 0, 0),
     ("23", 980_619.92, 0, 1), ("  ", 980_629.39, 0, 1)],
)  # fmt: skip
def test_old_gravity_datums(tmp_path, codes, normal, shift, warnings):
    track = cruise(tmp_path, codes, 45, normal)
    assert track.columns["gravity"][0] == pytest.approx(980_123.4 + shift, abs=1e-6)
    assert track.columns["free_air"][0] == pytest.approx(980_123.4 + shift - 980_619.92, abs=0.12)
    assert len(track.messages.warnings) == warnings
    assert ("fa_file" in track.columns) == any("converted" in n for n in track.messages.notes)
