"""Text files in any common encoding and with any line end."""

from __future__ import annotations

import codecs
import re
import sys
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..feedback import InputError, Messages, Progress, silent
from .limits import PACKED_ENDINGS, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]|\x00{4}")
_UNDECODED = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@dataclass(frozen=True)
class Text:
    """A file's name and its content, in which every line end is "\\n"."""

    name: str
    content: str

    def blocks(self, progress: Progress = silent, start: int = 0) -> Iterator[str]:
        """Runs of whole lines from the character `start`, each without its last line end."""
        size = len(self.content) - self.content.endswith("\n")
        while start < size:
            progress(start / size)
            end = self.content.find("\n", start + (1 << 18), size)
            end = size if end < 0 else end
            yield self.content[start:end]
            start = end + 1

    def lines(self, progress: Progress = silent) -> Iterator[tuple[int, str]]:
        """Each line with its number, counted from 1."""
        return enumerate((line for block in self.blocks(progress) for line in block.split("\n")), 1)

    @property
    def open_line(self) -> int:
        """The number of the last line if it has no line end, as in a cut-off file; else 0."""
        return 0 if self.content.endswith("\n") else self.content.count("\n") + 1

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")


def quoted(text: str) -> str:
    """A piece of a file, short enough for a message."""
    text = " ".join(text[:200].split())
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def read_text(path: Path, messages: Messages, encoding: str = "", count: int = -1) -> Text:
    """Decode a file. A byte-order mark wins over `encoding`; a guessed code page is a warning.

    With a `count`, only that many bytes are read.
    """
    content = _decode(read_bytes(path, count=count), path.name, encoding.strip(), messages)
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    content = content.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    if not content or content.isspace():
        raise InputError(f"{path.name} is empty: there is nothing on line 1. Export it again.")
    if not content.isascii():
        content = unicodedata.normalize("NFC", content).replace("\u00a0", " ")
    return Text(path.name, content)


def sidecar(path: Path, ending: str) -> Path | None:
    """The file of the same name with another ending, in lower or upper case."""
    if not path.name:
        return None
    unpacked = path.with_suffix("") if path.suffix.lower() in PACKED_ENDINGS else path
    files = (unpacked.with_suffix(spelling) for spelling in (ending, ending.upper()))
    return next((file for file in files if file.is_file()), None)


def prj_crs(path: Path) -> str:
    """The WKT in the .prj file beside a file; "" if there is none."""
    file = sidecar(path, ".prj")
    return read_bytes(file, count=1 << 16).decode("utf-8-sig", "replace").strip() if file else ""


def _decode(data: bytes, name: str, encoding: str, messages: Messages) -> str:
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), "")
    if codec := marked or encoding or _unmarked_utf16(data):
        try:
            return data.decode("utf-8" if data.startswith(codecs.BOM_UTF8) else codec)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{name}, byte {error.start}: this is not {codec} text. The file is cut off, or "
                "has another encoding."
            ) from None
        except (LookupError, ValueError):
            raise InputError(
                f'The encoding "{codec}" is unknown. Give one such as utf-8, cp1252 or gbk.'
            ) from None
    controls = list(_CONTROL.finditer(data[:4096].rstrip(b"\0") or data[:4096]))
    if len(controls) > 4 or any(control.start() < 8 for control in controls):
        raise InputError(
            f"{name}, byte {controls[0].start()}: this is binary data, not text. Unpack the file "
            "if it is an archive, or export it as text from the program that made it."
        )
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
    content, codec = _decode_legacy(data)
    messages.warn(
        f"{name}, line {line}: the text is not UTF-8, and was read as {codec}. Numbers are not "
        "affected. If names look wrong, give the file's encoding, such as cp1251, gbk or cp932."
    )
    return content


def _unmarked_utf16(data: bytes) -> str:
    for codec, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        zeros = data[high:400:2]
        if zeros.count(0) > 0.8 * len(zeros) > 0 and 0 not in data[low:400:2]:
            return codec
    return ""


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """UTF-8 with a few stray bytes, else the computer's own code page, else the Western one."""
    content = data.decode("utf-8", "surrogateescape")
    sample = content[: 1 << 20]
    stray = len(_UNDECODED.findall(sample))
    if len(sample) - len(sample.encode("ascii", "ignore")) > 2 * stray:
        return content.translate(_WESTERN), "UTF-8 with some cp1252 letters"
    if sys.platform == "win32":
        return data.decode("mbcs", "replace"), "this computer's code page"
    return data.decode("cp1252", "replace"), "cp1252 (Western European)"
