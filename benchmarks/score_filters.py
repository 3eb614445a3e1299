"""Prints the table of edge filter scores in docs/methods/filters.md."""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT / "tests" / "helpers")]

ON_EDGE = {"tdx": 3 * np.pi / 8, "tathg": np.pi / 4, "gf": np.pi / 4, "mgthg": 0.5}
"""Filters with a fixed range mark the top quarter of it; the others, their highest cells."""


def marked(key, values, count):
    if key == "tilt":
        positive = values > 0
        across = np.diff(positive, axis=1, append=positive[:, -1:])
        return across | np.diff(positive, axis=0, append=positive[-1:])
    if key == "hta":  # a maximum over a dense body, a minimum over a light one
        values = np.abs(values)
    return values > ON_EDGE.get(key, np.sort(values, axis=None)[-count])


def main():
    import checkout

    checkout.import_isogal()
    from edge_scores import along_outlines, score_cells
    from filter_cases import open_grid
    from isogal.core.examples.prism_models import GRAVITY_MODEL, MAGNETIC_MODEL
    from isogal.core.filters.edges import FILTERS, EdgeSettings, edge_map

    cases = [
        (model, open_grid(checkout.outside_data() / f"edges-synthetic/{name}.tif"), denoise)
        for model, clean, noisy in (
            (GRAVITY_MODEL, "gravity", "gravity_noisy"),
            (MAGNETIC_MODEL, "magnetic_pole", "magnetic_noisy"),
        )
        for name, denoise in ((clean, False), (noisy, False), (noisy, True))
    ]
    print("| Filter | Gravity | noisy | `DENOISE` | Magnetic | noisy | `DENOISE` |")
    print("|---" * 7 + "|")
    for key, entry in FILTERS.items():
        cells = []
        for model, grid, denoise in cases:
            values = edge_map(grid, key, EdgeSettings(denoise=denoise)).grid.values
            count = 3 * len(along_outlines(model.outlines(), 1000))  # ridges three cells wide
            scores = score_cells(marked(key, values, count), grid.frame, model.outlines())
            cells.append("{:.2f} / {:.2f}".format(*scores))
        print(f"| {entry.label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
