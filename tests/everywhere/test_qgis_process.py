"""The real qgis_process, with the ZIP installed in a clean profile."""

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
from make_zip import make_zip

from everywhere_support import Model, reopen

# Debian 12's wrapper script passes on options that the program refuses.
PROGRAM = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(PROGRAM is None, reason="qgis_process is not installed"),
]


@pytest.fixture(scope="module")
def qgis_process(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with zipfile.ZipFile(make_zip(home)) as archive:
        archive.extractall(home / "profiles" / "default" / "python" / "plugins")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "QGIS_", "XDG_"))}
    kept.update(HOME=str(home), QGIS_CUSTOM_CONFIG_PATH=str(home), QT_QPA_PLATFORM="offscreen")
    kept.update(PATH=os.defpath, LC_ALL="C.UTF-8")

    def call(*words, status=0, **parameters):
        values = [
            f"{name}={item}"
            for name, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        command = [PROGRAM, *words, *(["--", *values] if values else [])]
        done = subprocess.run(command, env=kept, cwd=home, capture_output=True, timeout=600)
        text = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode == status and "Traceback" not in text, text[-3000:]
        return text

    call("plugins", "enable", "isogal")
    return call


def assert_saved(case, outputs):
    case.assert_same(outputs)
    for name in case.layers:
        case.assert_dressed(reopen(outputs[name]))


def test_every_algorithm_as_a_step_of_one_model(qgis_process, cases, tmp_path):
    """One start of the program serves them all. ISOGAL_EVERY_PROCESS=1 starts it for each too."""
    model, parameters, expected = Model(), {}, []
    for case in map(cases, cases.keys):
        outputs = case.outputs(tmp_path)
        names = model.add(case.key, case.algorithm.id(), case.inputs, list(outputs))
        parameters.update({names[name]: path for name, path in outputs.items()})
        expected.append((case, outputs))
    assert model.algorithm.toFile(str(tmp_path / "all.model3"))
    qgis_process("run", str(tmp_path / "all.model3"), **parameters)
    for case, outputs in expected:
        assert_saved(case, outputs)


def test_by_its_id(qgis_process, cases, tmp_path):
    every = os.environ.get("ISOGAL_EVERY_PROCESS")
    for case in map(cases, cases.keys if every else ("levellines", "bouguermap")):
        outputs = case.outputs(tmp_path, reports=True)
        qgis_process("run", case.algorithm.id(), **case.inputs, **outputs)
        assert_saved(case, outputs)
        assert all(Path(path).exists() for path in outputs.values())


def test_bad_input_ends_with_a_plain_error(qgis_process, inputs, tmp_path):
    given = {"INPUT": inputs / "ship.gpkg", "OUTPUT": tmp_path / "a.gpkg"}
    text = qgis_process("run", "isogal:bougueranomaly", status=1, **given)
    assert "Choose one of the fields" in text and not list(tmp_path.iterdir())
