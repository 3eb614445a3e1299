import gzip
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isogal.core.feedback import InputError, Messages
from isogal.core.formats.gfc import read_gfc
from simulated_sea import generated_model, write_gfc

MODEL = generated_model(8)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("gfc")


def read(folder, content, **options):
    (folder / "changed.gfc").write_bytes(content)
    return read_gfc(folder / "changed.gfc", options.pop("messages", Messages()), **options)


def text(folder, **options):
    return write_gfc(folder / "model.gfc", MODEL, **options).read_bytes()


def zipped(folder, content, names=("models/a.gfc",)):
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return (folder / "a.zip").read_bytes()


def assert_same(model, degree=8):
    np.testing.assert_allclose(model.cosine, MODEL.cosine[: degree + 1, : degree + 1], rtol=1e-14)
    np.testing.assert_allclose(model.sine, MODEL.sine[: degree + 1, : degree + 1], rtol=1e-14)


@pytest.mark.parametrize("by_order", [False, True])
def test_every_packing_and_spelling_gives_the_same_model(folder, by_order):
    plain = text(folder, by_order=by_order)
    for content in (
        plain,
        plain.rstrip(),
        plain + b"\n\n",
        plain.replace(b"\n", b"\r\n"),
        plain.replace(b"e-", b"D-"),
        plain.replace(b" ", b"\t"),
        "Förste\n".encode("latin1") + plain,
        gzip.compress(plain),
        zipped(folder, plain),
    ):
        assert_same(read(folder, content))
    assert_same(read(folder, plain, max_degree=5), 5)


def test_fortran_exponents_in_a_real_file(shared):
    model = read_gfc(shared("global-model/EGM2008_120.gfc"), Messages())
    assert (model.name, model.degree, model.radius) == ("EGM2008", 120, 6378136.3)
    assert (model.cosine[0, 0], model.sine[120, 120]) == (1, -0.147710757794803e-08)


@given(st.booleans(), st.booleans(), st.integers(1, 2500), st.booleans())
def test_a_cut_file_is_refused_unless_nothing_was_lost(folder, by_order, errors, cut, at_line):
    content = text(folder, by_order=by_order, errors=errors)[:-cut]
    if at_line:
        content = content[: content.rfind(b"\n") + 1]
    try:
        assert_same(read(folder, content))
    except InputError as error:
        assert "cut off" in str(error)


@pytest.mark.parametrize("cut", range(2, 24))
def test_a_cut_inside_the_last_number_is_seen(folder, cut):
    with pytest.raises(InputError, match="cut off"):
        read(folder, text(folder, errors=False)[:-cut])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"max_degree 8", b"max_degree 1000000", "claims degree"),
        (b"max_degree 8", b"max_degree 9", "cut off"),
        (b"radius 6378136.3", b"radius 1738000", "not a model of the Earth"),
        (b"radius 6378136.3", b"", 'no "radius"'),
        (b"end_of_head", b"norm unnormalized\nend_of_head", "not fully normalised"),
        (b"end_of_head", b"", "not an ICGEM"),
        (b"gfc     3    1", b"gfc     3    x", "Line 14 "),
        (b"gfc     3    1", b"gfc     3    4", "Line 14 "),
    ],
)
def test_foreign_and_damaged_files_are_named(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        read(folder, text(folder).replace(old, new))


def test_bad_archives(folder):
    with pytest.raises(InputError, match=r"2 \.gfc files"):
        read(folder, zipped(folder, text(folder), ("a.gfc", "b.gfc")))
    for packed in (zipped(folder, text(folder)), gzip.compress(text(folder))):
        with pytest.raises(InputError, match="cut off"):
            read(folder, packed[:-200])


def test_terms_in_time_and_absent_coefficients_are_reported(folder):
    lines = text(folder).splitlines(keepends=True)
    lines[9] = lines[9].replace(b"gfc ", b"gfct").rstrip() + b" 20050101\ntrnd 2 0 1e-11 0 0 0\n"
    del lines[20]
    messages = Messages()
    assert read(folder, b"".join(lines), messages=messages).cosine[2, 0] == MODEL.cosine[2, 0]
    assert "time" in messages.notes[0]
    assert "lacks 1 coefficient" in messages.warnings[0]
