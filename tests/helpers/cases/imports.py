"""Files for the importers."""

import numpy as np

import format_files as files

CASES = {
    "importtable": {"INPUT": "table.csv"},
    "importgrid": {"INPUT": "nodes.gri"},
    "importtrack": {"INPUT": "cruise.mgd77"},
    "exampledata": {"EXAMPLE": 1},
}


def inputs(folder, random):
    records = [(minute + 0.25, 5 + minute / 100, 40.0, minute - 3.5) for minute in range(9)]
    files.save(folder, files.mgd77(records), "cruise.mgd77")
    files.save(folder, files.gravsoft(np.arange(30.0).reshape(5, 6)), "nodes.gri")
    rows = [f"00{n};5,{n};40,{n};98010{n},25;2024-03-18 08:0{n}:30;Łódź" for n in range(1, 6)]
    head = "station;lon;lat;observed_gravity;time;remarks_of_the_day"
    files.save(folder, "\n".join([head, *rows]) + "\n", "table.csv")
    return {}
