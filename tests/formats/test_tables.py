"""Tables as people save and type them."""

import re

import numpy as np
import pytest

from format_files import save, write_workbook
from isogal.core.feedback import Cancelled, InputError
from isogal.core.formats.tables.table import TableOptions, read_table
from isogal.core.quantities.numbers import to_numbers

ROWS = [
    ["name", "lon", "lat", "height"],
    ["007", "7.25", "-43.5", "1442.75"],
    ["Crêt", "7.5", "-43.25", "615.5"],
    ["12", "7.125", "-43.75", "98.25"],
]


def joined(separator=",", rows=ROWS):
    return "".join(separator.join(row) + "\n" for row in rows)


PLAIN = joined()
HEAD, BODY = PLAIN.split("\n", 1)
SAME = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": joined("\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "code page": PLAIN.encode("cp1252"),
    "accents apart": PLAIN.replace("ê", "e\u0302"),
    "old mac": PLAIN.replace("\n", "\r"),
    "dos": PLAIN.replace("\n", "\r\n") + "\x1a",
    "no last line end": PLAIN.strip(),
    "bars": joined(" | "),
    "spaces": joined("   "),
    "aligning tabs": joined("\t").replace("007\t", "007\t\t"),
    "aligning tabs in the header": joined("\t").replace("lon\t", "lon\t\t"),
    "tabs and spaces": joined(" ").replace(" -", "\t-"),
    "comma and space": joined(", "),
    "decimal comma": joined(";").replace(".", ","),
    "decimal comma and spaces": joined(" ").replace(".", ","),
    "quoted decimal comma": joined(",", [[f'"{c}"' for c in row] for row in ROWS]).replace(
        ".", ","
    ),
    "thousands points": joined(";").replace(".", ",").replace("1442", "1.442"),
    "thousands spaces": joined("\t").replace("1442", "1\u00a0442"),
    "thousands commas": PLAIN.replace("1442.75", '"1,442.75"'),
    "typographic minus": PLAIN.replace("-", "\u2212"),
    "units in cells": PLAIN.replace("615.5", "615.5 m"),
    "fortran": PLAIN.replace("615.5", "6.155D+02"),
    "title": "Survey 2019, zone 35\n\nDensity,2.67,,\n" + PLAIN,
    "title as wide": "Gravity survey of 2019\n" + joined(" "),
    "excel's hint": "sep=;\n" + joined(";"),
    "comments": "# it's \"raw\n" + PLAIN.replace("\nC", "\n// moved\n\n,,,\nC"),
    "header in a comment": "# survey\n# " + joined(" "),
    "units": f"{HEAD}\n,deg,deg,m\n{BODY}",
    "ruled": joined(" ").replace("\n", "\n---- --- --- ---\n", 1),
    "totals": PLAIN + "Total,21.875,-130.5,2156.5\n",
    "footer": joined(" ") + "End of file\n",
    "header again": PLAIN.replace("\n12", f"\n{HEAD}\n12"),
    "last column empty": PLAIN.replace("\n", ",\n"),
    "capitals and units": "NAME Longitude (deg) LATITUDE Height [m]\n" + joined(" ", ROWS[1:]),
    "no header": joined(" ", ROWS[1:]),
    "count, then no header": "3\n" + joined("\t", ROWS[1:]),
}


def read(tmp_path, content, **options):
    return read_table(save(tmp_path, content), TableOptions(**options))


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_spelling_gives_the_same_stations(tmp_path, content):
    table = read(tmp_path, content)
    assert [column.values.tolist() for column in table.columns] == [
        ["007", "Crêt", "12"],
        [7.25, 7.5, 7.125],
        [-43.5, -43.25, -43.75],
        [1442.75, 615.5, 98.25],
    ]
    assert table.position.geographic
    assert table.position.x.tolist() == [7.25, 7.5, 7.125]


@pytest.mark.parametrize(
    "content",
    [
        "name,lon,lat\nA,0°30'36\"W,43°15'18\"S\n",
        "name lon lat\nA 0° 30' 36\" W 43° 15' 18\" S\n",
        "name;lon;lat\nA;-0 30 36,0;-43 15 18\n",
        "name,lon,lat\nA,W0:30:36,S43:15.3\n",
        "name,lon,lat\nA,-0d30m36s,43d15m18sS\n",
        "name,lon,lat\nA,0.51W,43.255° S\n",
        "name,lat,ns,lon,ew\nA,43.255,S,0.51,W\n",
        "name,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\nA,-43,15,18,-0,30,36\n",
        "A 43°15'18\"S 0°30'36\"W 100\n",
        "name,Longitude (°W),Latitude (°S)\nA,0.51,43.255\n",
        "name,lon,lat\nA,359.49,-43.255\n",
    ],
)
def test_degrees_in_any_notation(tmp_path, content):
    position = read(tmp_path, content).position
    assert (position.x[0], position.y[0]) == pytest.approx((-0.51, -43.255))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("1 500100 4200100 120\n2 500200 4200200 130\n", "name x y height"),
        ("101.5 500100 4200100 120\n102.5 500200 4200200 130\n", "name x y height"),
        ("1 7.5 43.5 120\n2 7.6 43.6 130\n", "name x y height"),
        ("500100 4200100 120 979001.5\n500200 4200200 130 979002.5\n", "x y height field_4"),
        ("500100.5 4200100.5 120\n500200.5 4200200.5 130\n", "x y height"),
        ("A 500100 4200100\nB 500200 4200200\n", "name x y"),
        ("/ X Y mag\nLine 10\n500100 4200100 5.5\nTie 20\n500200 4200200 *\n", "X Y mag line"),
    ],
)
def test_columns_without_a_plain_header(tmp_path, content, names):
    table = read(tmp_path, content)
    assert (table.names, len(table)) == (names.split(), 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD + "\n", "line 1: no row of numbers"),
        (PLAIN[:-14], "line 4.*cut off"),
        (PLAIN + "B,7,5,-43,5,12\n", "line 5: 6 values.*decimal commas"),
        (joined(" ") + "B 7.5 12\n", "line 5: 3 values.*NaN"),
        (joined(" ") + "Base 2 7.5 -43 12\n", "line 5: 5 values.*quotes"),
        (PLAIN.replace("Crêt", '"Crêt'), "line 3: a quote"),
        ("name,x,y\nA,500100,5,4000100,5\n", "line 2: 5 values.*decimal commas"),
        ("Base 1 500000 4000000 100\n", "line 1.*contain spaces"),
        ("name,a,b\nA,1,2\n", "line 1: no columns.*name, a, b"),
        ("lon,long,lat\n1,2,3\n", "more than one column.*lon, long"),
        ("lon,lat\n-38.5,176.3\n", "line 2.*swapped"),
        ("lon,lat\n500000,4200000\n", "line 2.*cannot be degrees"),
        ("A 43 15 18 7 30 36 100\n", "line 1: degrees, minutes and seconds"),
        ("Station name lat lon\nA 43.5 7.5\n", "line 1: the header has 4 names"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(40)), r"byte \d+: this is binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old .xls"),
        (b"PK\x03\x04" + bytes(99), "not a whole .xlsx.*byte 103"),
        ("1," * 60_000, "line 1.*limit"),
        ("1," * 3000, "line 1.*limit"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_errors_name_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "heights", "warning"),
    [
        ("lon;lat;height\n7;43;1,234\n8;44;987\n", [1.234, 987], "line 2.*thousands"),
        ("lon;lat;height\n7,5;43,5;1.234\n8;44;987\n", [1234, 987], "line 2.*thousands"),
        ('lon,lat,height\n7,43,"1,234"\n8,44,98.5\n', [1234, 98.5], "line 2.*thousands"),
        ("lon,lat,height\n7,43,about 12\n8,44,9\n", [np.nan, 9], 'line 2, "about 12"'),
        ("lon,lat,height\n7,43,-9999\n8,44,9\n", [np.nan, 9], "no-data code"),
        ("lon,lat,height\n7,43,5\n8,44\n9,45,6\n", [5, np.nan, 6], "too few cells.*line 3"),
        ("lon,lat,height\n,,5\n8,44,6\n9,45,7\n", [5, 6, 7], "1 row with no usable position"),
        ("lon,lat,height\n7,43,5\n#8,44,6\n", [5], "commented out.*line 3"),
        ("lon,lat,height\n" + "7,43,5.25\n" * 3 + "7,43,5", [5.25] * 3 + [5], "line 5.*cut off"),
    ],
)
def test_doubts_are_warnings(tmp_path, content, heights, warning):
    table = read(tmp_path, content)
    np.testing.assert_array_equal(table["height"].values, heights)
    assert any(re.search(warning, text) for text in table.messages.warnings)


def test_a_hemisphere_in_a_name_is_not_a_column_of_seconds(tmp_path):
    position = read(tmp_path, "Longitude (°E),Latitude (°S)\n7,43\n").position
    assert (position.x[0], position.y[0]) == (7, -43)


def test_heights_in_feet_do_not_pass_as_metres(tmp_path):
    table = read(tmp_path, f"{HEAD}\n,deg,deg,ft\n{BODY}")
    assert table.names[-1] == "height (ft)"
    assert [column.unit for column in table.columns] == ["", "°", "°", "ft"]


def test_options_settle_what_the_file_leaves_open(tmp_path):
    content = "имя;б;д;height\nЯ;43;7;1,234\n".encode("cp1251")
    table = read(tmp_path, content, x="Д", y="2", encoding="cp1251", decimal=".", geographic=True)
    assert [column.values[0] for column in table.columns] == ["Я", 43, 7, 1234]
    assert (table.position.x[0], table.messages.warnings) == (7, [])


def test_the_crs_chooses_between_two_pairs_of_coordinates(tmp_path):
    content = "lon,lat,easting,northing\n3,45,500000,4982950\n"
    assert read(tmp_path, content).position.x_name == "lon"
    assert read(tmp_path, content, geographic=False).position.x_name == "easting"


def test_types_lose_nothing(tmp_path):
    table = read(
        tmp_path,
        "station,lon,lat,code,line,count,remark\n1,7,43,007,1.1,3,=A1\n2,8,44,12,1.10,,5\n",
    )
    assert [table[name].values.tolist() for name in ("station", "code", "line", "count")] == [
        ["1", "2"],
        ["007", "12"],
        ["1.1", "1.10"],
        [3, None],
    ]
    assert table["remark"].text == ["=A1", "5"]


def test_names_with_spaces_between_spaces(tmp_path):
    table = read(tmp_path, 'A 7 43 1\nMt Eden 7 43 2\n"Base 1" 7 43 3\nB 7 43 4 # moved\n')
    assert table["name"].values.tolist() == ["A", "Mt Eden", "Base 1", "B"]
    assert table["height"].values.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "content",
    [
        "time,lon,lat\n2024-03-18T08:00:00.5Z,7,43\n",
        "time,lon,lat\n2024-03-18 13:30:00.5+05:30,7,43\n",
        "time,lon,lat\n3/18/2024 4:30:00.5 AM -0330,7,43\n",
        "time;lon;lat\n18.03.2024 08:00:00,5;7;43\n",
        "time lon lat\n2024/03/18 08:00:00.5 7 43\n",
        "date,time,lon,lat\n18/03/2024,08:00:00.5,7,43\n",
    ],
)
def test_times_become_utc(tmp_path, content):
    assert read(tmp_path, content)["time"].values[0] == np.datetime64("2024-03-18T08:00:00.500")


def test_ambiguous_dates_stay_text(tmp_path):
    table = read(tmp_path, "time,lon,lat\n01/02/2024 08:00,7,43\n")
    assert table["time"].values.tolist() == ["01/02/2024 08:00"]
    assert "day or the month first" in table.messages.warnings[0]


def test_workbook(tmp_path):
    rows = [
        ["Survey of 2024"],
        [],
        [None, "Name", "Lon", "Lat", "Height", "Time"],
        [None, (7, "000"), 7.25, 43.5, None, (45369.25, "date")],
        [None, "A & B", "7,5", 43.125, 1.234],
    ]
    path = write_workbook(tmp_path / "a.xlsx", {"Notes": [["Read me"]], "Data": rows})
    table = read_table(path)
    assert table["Name"].values.tolist() == ["007", "A & B"]
    assert table.position.x.tolist() == [7.25, 7.5]
    np.testing.assert_array_equal(table["Height"].values, [np.nan, 1.234])
    assert table["Time"].values[0] == np.datetime64("2024-03-18T06:00")
    assert table.lines.tolist() == [4, 5]
    with pytest.raises(InputError, match="Notes, Data"):
        read_table(path, TableOptions(sheet="Other"))


def test_reading_reports_progress_and_cancels(tmp_path):
    path = save(tmp_path, HEAD + "\n" + BODY * 10_000)
    shares = []
    read_table(path, progress=shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 4

    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        read_table(path, progress=cancel)


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", None, "x", 2], [1.234, np.nan, np.nan, 2]),
        (["(2.5)", "2.5-", "1_2", "inf"], [-2.5, -2.5, np.nan, np.nan]),
    ],
)
def test_numbers_stored_as_text(texts, numbers):
    np.testing.assert_array_equal(to_numbers(texts), numbers)
