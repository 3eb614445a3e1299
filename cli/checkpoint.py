"""Finished tiles on disk, so that an interrupted run can resume."""

from __future__ import annotations

import json
import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .. import __version__
from ..core.feedback import InputError
from ..core.runtime.files import whole_file
from ..core.terrain.box import Box
from ..core.terrain.gridded import TerrainTile
from ..core.terrain.quality.findings import Gaps
from .console import Console

_MANIFEST = "isogal-run.json"


class Checkpoint:
    """The folder OUTPUT.partial. Tiles made with another `identity` are never reused.

    Those of version 0.1.0 are, where all else is the same: its numbers have not changed.
    """

    def __init__(self, output: Path, identity: object, console: Console) -> None:
        self.output = output
        self.folder = output.with_name(output.name + ".partial")
        manifest, text = self.folder / _MANIFEST, json.dumps(identity)
        if manifest.is_file():
            first = text.replace(f"Isogal {__version__},", "Isogal 0.1.0,", 1)
            stored = manifest.read_text(encoding="utf-8")
            if stored in (text, first):
                return
            console.note(
                "The settings or the DEM differ from the interrupted run's: starting anew."
            )
            shutil.rmtree(self.folder)
        elif self.folder.is_file() or (self.folder.is_dir() and any(self.folder.iterdir())):
            raise InputError(f"{self.folder} is in the way. Move it, or choose another output.")
        self.folder.mkdir(parents=True, exist_ok=True)
        manifest.write_text(text, encoding="utf-8")

    def _path(self, box: Box) -> Path:
        return self.folder / str(box.v0) / f"{box.u0}.npz"

    def has(self, box: Box) -> bool:
        """Whether a tile is there and intact; a power cut can leave one that is not."""
        try:
            with zipfile.ZipFile(self._path(box)) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def save(self, tile: TerrainTile) -> None:
        with whole_file(self._path(tile.box)) as scratch:
            np.savez(scratch, values=tile.values, gaps=np.array(tile.gaps, float))

    def load(self, box: Box) -> TerrainTile:
        with np.load(self._path(box)) as stored:
            short, least, voids, *met = stored["gaps"]  # the first version kept three
            gaps = Gaps(int(short), float(least), bool(voids), *map(int, met))
            return TerrainTile(box, stored["values"], gaps)

    @contextmanager
    def finishing(self) -> Iterator[Path]:
        """Yield a path to assemble the output at. It then moves into place, and the tiles go."""
        scratch = self.folder / self.output.name
        try:
            yield scratch
        except InputError:  # running again would end the same way
            shutil.rmtree(self.folder)
            raise
        with whole_file(self.output) as target:
            os.replace(scratch, target)
        shutil.rmtree(self.folder)
