"""Writers of small files in the formats that Isogal reads."""

import struct
import zipfile
import zlib
from xml.sax.saxutils import escape

import numpy as np

SHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
STYLES = {"date": 1, "000": 2}


def save(folder, content, name="table.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_workbook(path, sheets):
    """`sheets` maps names to rows. A cell is text, a number, None, or (number, style)."""
    strings = []

    def cell(value, reference):
        if isinstance(value, str):
            strings.append(f"<si><t>{escape(value)}</t></si>")
            return f'<c r="{reference}" t="s"><v>{len(strings) - 1}</v></c>'
        number, style = value if isinstance(value, tuple) else (value, None)
        return f'<c r="{reference}" s="{STYLES.get(style, 0)}"><v>{number!r}</v></c>'

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        listed = related = ""
        for number, (name, rows) in enumerate(sheets.items(), 1):
            body = "".join(
                f'<row r="{r}">'
                + "".join(cell(v, f"{chr(65 + c)}{r}") for c, v in enumerate(row) if v is not None)
                + "</row>"
                for r, row in enumerate(rows, 1)
            )
            part = f"worksheets/sheet{number}.xml"
            xml = f'<worksheet xmlns="{SHEET}"><sheetData>{body}</sheetData></worksheet>'
            archive.writestr(f"xl/{part}", xml)
            listed += f'<sheet name="{name}" r:id="r{number}"/>'
            related += f'<Relationship Id="r{number}" Target="{part}"/>'
        parts = {
            "workbook.xml": f'<workbook xmlns="{SHEET}" xmlns:r="{RELATION}">{listed}</workbook>',
            "_rels/workbook.xml.rels": f'<Relationships xmlns="r">{related}</Relationships>',
            "sharedStrings.xml": f'<sst xmlns="{SHEET}">{"".join(strings)}</sst>',
            "styles.xml": f'<styleSheet xmlns="{SHEET}"><numFmts><numFmt numFmtId="164" '
            'formatCode="000"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/>'
            '<xf numFmtId="164"/></cellXfs></styleSheet>',
        }
        for name, xml in parts.items():
            archive.writestr(f"xl/{name}", xml)
    return path


def geosoft(values, order=1, steps=(10.0, 25.0), rotation=0.0, compressed=False, claimed=None):
    """A grid of floats whose first row is the northernmost, with its corner node at 1000, 2000."""
    stored = np.nan_to_num(values[::-1], nan=-1e32).astype("<f4")
    if order == -1:
        stored, steps = stored.T, steps[::-1]
    vectors, elements = claimed or stored.shape
    fields = (4 + 1024 * compressed, 2, elements, vectors, order, *steps, 1e3, 2e3, rotation, 0, 1)
    header = struct.pack("<5i7d", *fields).ljust(512, b"\0")
    if not compressed:
        return header + stored.tobytes()
    blocks = [bytes(16) + zlib.compress(vector.tobytes()) for vector in stored]
    sizes = [len(block) for block in blocks]
    offsets = 528 + 12 * len(blocks) + np.cumsum([0, *sizes[:-1]])
    table = struct.pack(f"<4i{len(sizes)}q{len(sizes)}i", 0, 2, len(sizes), 1, *offsets, *sizes)
    return header + table + b"".join(blocks)


def gravsoft(values):
    """Nodes every 0.5° north from 40°, and every 0.25° east from 5°."""
    rows, columns = values.shape
    label = f"40.0 {40 + 0.5 * (rows - 1)} 5.0 {5 + 0.25 * (columns - 1)} 0.5 0.25\n"
    return label + "".join(
        "\n" + "".join(f"{v:10.3f}" + "\n" * (i % 8 == 7) for i, v in enumerate(row)) + "\n"
        for row in np.nan_to_num(values, nan=9999.0)
    )


def icgem(values):
    """The same nodes as `gravsoft`."""
    rows, columns = values.shape
    head = (
        f"functional gravity_anomaly\nunit mgal\nlatitude_parallels {rows}\n"
        f"longitude_parallels {columns}\ngapvalue 9999999.0\nend_of_head =====\n"
    )
    return head + "".join(
        f"{5 + 0.25 * c:.4f} {40 + 0.5 * (rows - 1 - r):.4f} 12.0 {v:.3f}\n"
        for (r, c), v in np.ndenumerate(np.nan_to_num(values, nan=9999999.0))
    )


def mgd77(records):
    """From (minute, longitude, latitude, free-air anomaly or None), on 1 March 2001 at 23 h."""
    header = ["4TEST    MGD77".ljust(78) + "01"] + [f"{n:02d}".rjust(80) for n in range(2, 25)]
    lines = [
        f"5TEST    +022001030123{round(minute * 1000):05d}{round(lat * 1e5):+08d}"
        f"{round(lon * 1e5):+09d}1{'9' * 6}012345{'9' * 15}+999999+9999+999999801234+99999"
        + ("+9999" if anomaly is None else f"{round(anomaly * 10):+05d}")
        + "9" * 12
        for minute, lon, lat, anomaly in records
    ]
    return "\n".join(header + lines) + "\n"


def mgd77t(records):
    lines = [
        f"TEST\t2\t20010301\t{2300 + minute:.3f}\t{lat:.5f}\t{lon:.5f}\t1\t\t\t1234.5"
        + "\t" * 11
        + "980123.4\t\t"
        + ("" if anomaly is None else f"{anomaly:.1f}")
        for minute, lon, lat, anomaly in records
    ]
    return "SURVEY_ID\tTIMEZONE\tDATE\tTIME\tLAT\tLON\n" + "\n".join(lines) + "\n"


def cg5(readings, gmt_diff=0.0, tide_on=True, date=None):
    """From (station, the meter's clock, reading, tide), at 28.3°E, 25.6°S.

    With the header's `date`, the older layout, whose readings have none.
    """
    text = (
        f"/\tCG-5 SURVEY\n/\tSurvey name:\ttest\n/\tInstrument S/N:\t1\n/\tDate:\t{date}\n"
        f"/\tLONG:\t28.300 E\n/\tLAT:\t25.600 S\n/\tGMT DIFF.:\t{gmt_diff}\n"
        f"/\tTide Correction:    {'YES' if tide_on else 'NO'}\nLine\t 0.000S\n"
        "/--LINE--STATION--ALT.--GRAV.--SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ--TIME--"
        f"DEC.TIME+DATE--TERRAIN{'' if date else '---DATE'}\n"
    )
    for station, clock, reading, tide in readings:
        day, time = np.datetime_as_string(clock, "s").split("T")
        count = (clock - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
        text += f" 0.0000000 {station:.7f} 0.0000 {reading:.3f} 0.010 0.2 -1.7 -2.33 {tide:.3f} "
        text += f"60 0 {time} {count:.5f} 0.0000 {'' if date else day.replace('-', '/')}\n"
    return text


def cg6(readings, flags="11011"):
    """From (station, UTC, reading, tide, instrument height, longitude, latitude, height)."""
    text = (
        "/\t\tCG-6 Survey\n/\t\tInstrument Serial Number:\t0001\n/\n/Station\tDate\tTime\tCorrGrav"
        "\tLine\tStdDev\tTideCorr\tMeasurDur\tInstrHeight\tLatUser\tLonUser\tElevUser\tLatGPS\t"
        "LonGPS\tElevGPS\tCorrections[drift-temp-na-tide-tilt]\n"
    )
    for station, time, reading, tide, raised, lon, lat, height in readings:
        moment = np.datetime_as_string(time, "s").replace("T", "\t")
        text += f"{station}\t{moment}\t{reading:.4f}\t1\t0.01\t{tide:.4f}\t60\t{raised:.3f}\t"
        text += f"{lat:.6f}\t{lon:.6f}\t{height:.2f}\t--\t--\t--\t{flags}\n"
    return text
