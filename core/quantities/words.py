"""Taking a column's name apart into words."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_CAMEL = re.compile(r"(?<=[a-zäöüé])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_MIXED_CASE_UNIT = re.compile(r"(?<![a-zA-Z])[muµμn](Gals?|GAL|T)(?![a-z])|[MUN]Gal")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_SQUARED = r"(?:[/_ .·*]?(?:sec|s)(?:\^|\*\*)?[-−]?2|/s/s|ps2|pss)(?!\d)"
_PHRASES = [
    (re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W\d_])"), f" {word} ")
    for pattern, word in (
        (rf"(?:u|micro)m(?:etres?|eters?)?{_SQUARED}|g\.u\.?|gravity[ _]units?", "gu"),
        (rf"nm{_SQUARED}", "nmss"),
        (rf"cm{_SQUARED}", "gal"),
        (rf"m{_SQUARED}", "mss"),
        (r"(?:us|u\.s\.)[-_ ]*(?:survey[-_ ]*)?(?:ft|feet|foot)", "usft"),
        (r"survey[-_ ]*(?:ft|feet|foot)|(?:ft|feet|foot)[-_ (]*us", "usft"),
        (r"(?:g|gr|gm)[/_ ]?(?:cm\^?-?3|cc|ml)|t[/_]m\^?3", "gcc"),
        (r"kg[/_ ]?m\^?-?3", "kgmc"),
        (r"deg(?:rees?)?[_ ]?c", "degc"),
        (r"deg(?:rees?)?[_ ]?f", "degf"),
        (r"micro[-_ ]?gals?", "ugal"),
        (r"milli[-_ ]?gals?", "mgal"),
        (r"a\.(?:m\.)?s\.l\.?|s\.n\.m\.?|s\.l\.m\.?|u\.m\.|n\.p\.m\.?", "asl"),
    )
]


def fold(text: str) -> str:
    """In lower case and without accents, with µ as u and ² as 2."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°")).casefold().replace("μ", "u")
    return "".join(letter for letter in text if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Such as ("elev", "navd", "88", "usft") for "ElevNAVD88 (US ft)". A unit is one word."""
    spaced = _CAMEL.sub(" ", _MIXED_CASE_UNIT.sub(lambda unit: f" {unit[0].lower()} ", name[:200]))
    text = re.sub(r"° ?([cf])\b", r" deg\1 ", fold(spaced)).replace("°", " deg ")
    for pattern, word in _PHRASES:
        text = pattern.sub(word, text)
    return tuple(_WORD.findall(text))


def word_set(text: str) -> frozenset[str]:
    """The words of a list that is written as one text, in the form that `words_of` gives."""
    return frozenset(fold(text).split())
