"""Simulated tiles under the public DEMs' file names, and a loopback server for them."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from support import write_raster

ROWS = 120  # in a degree of a simulated GLO-30 tile; a real one has 3600


def slope(lon, lat):
    """A plane, which bilinear interpolation must reproduce. It is smooth across 180°."""
    return 3000 + 8 * (np.asarray(lon) % 360 - 180) + 15 * np.asarray(lat)


def _edges(west, edge):
    return f"{'NS'[edge < 0]}{abs(edge):02d}", f"{'EW'[west < 0]}{abs(west):03d}"


def copernicus(folder, west, south, surface=slope, metres=30, rows=ROWS, nested=False):
    """Cell centres lie on the west and north edges, and columns thin out from 50° on."""
    rows //= metres // 30
    band = np.searchsorted([50, 60, 70, 80, 85], abs(south + 0.5))
    columns = round(rows / [1, 1.5, 2, 3, 5, 10][band])
    lon, lat = west + np.arange(columns) / columns, south + 1 - np.arange(rows) / rows
    stem = "Copernicus_DSM_COG_{}_{}_00_{}_00_DEM".format(metres // 3, *_edges(west, south))
    return _write(folder / stem if nested else folder, stem, lon, lat, surface)


def etopo(folder, west, north, surface=slope, cells=300):
    centres = (np.arange(cells) + 0.5) * 15 / cells
    stem = "ETOPO_2022_v1_15s_{}{}_surface".format(*_edges(west, north))
    return _write(folder, stem, west + centres, north - centres, surface)


def geoid(folder, surface=lambda lon, lat: 30 * np.cos(np.radians(lon)) + lat / 3):
    return _write(
        folder, "us_nga_egm08_25", np.arange(-180.0, 180), np.arange(90.0, -91, -1), surface
    )


def _write(folder, stem, lon, lat, surface):
    folder.mkdir(parents=True, exist_ok=True)
    dx, dy = (lon[-1] - lon[0]) / (len(lon) - 1), (lat[-1] - lat[0]) / (len(lat) - 1)
    values = np.broadcast_to(surface(lon, lat[:, None]), (len(lat), len(lon))).astype(np.float32)
    transform = (lon[0] - dx / 2, dx, 0, lat[0] - dy / 2, 0, dy)
    write_raster(folder / f"{stem}.tif", values, transform, "EPSG:4326")
    return folder / f"{stem}.tif"


class Loopback:
    """Serves a folder on this computer. `script` has what to do instead, for the next requests:
    a status, "cut" (half a file), "page" (HTML), "stall", or an address to redirect to."""

    def __init__(self, folder):
        self.folder, self.script, self.asked = folder, [], []
        self.stopped, outer = threading.Event(), self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                outer.answer(self)

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def answer(self, request):
        self.asked.append(request.path[1:])
        step, path = self.script.pop(0) if self.script else None, self.folder / request.path[1:]
        data = (
            b"<html>Sign in</html>" if step == "page" or not path.is_file() else path.read_bytes()
        )
        moved = str(step).startswith("http")
        status = step if isinstance(step, int) else 302 if moved else 200 if path.is_file() else 404
        request.send_response(status)
        request.send_header("Content-Length", str(len(data)))
        if moved:
            request.send_header("Location", step + request.path)
        request.end_headers()
        request.wfile.write(data[: len(data) // 2] if step in ("cut", "stall") else data)
        if step == "stall":
            self.stopped.wait(20)

    def stop(self):
        self.stopped.set()
        self._server.shutdown()
        self._server.server_close()
