"""How well a column's name fits a role, judged by the name's parts."""

from __future__ import annotations

import re
from collections.abc import Iterable
from enum import IntEnum
from functools import cached_property

from .units import is_unit_word, unit_in_name, without_scaled_unit
from .words import fold, word_set, words_of

_TRAILING_UNIT = re.compile(
    r"(\s*[(\[]\s*|[_ ])(m|metres?|meters?|masl|mgal|nt|deg|degrees?|°|°?c|s)\s*[)\]]?$"
)
NEVER_A_VALUE = word_set(
    """sigma sig sd std stdev stddev dev err error errors unc uncert uncertainty acc accuracy prec
    precision rms var variance se qual quality qc flag flags valid ok code type method source src
    unit units datum diff difference misfit weight count status fehler erreur dop vdop hdop"""
)
"""Words that make a column a remark on a value, such as its error, and not the value."""
_FILLERS = word_set("of the in above de del da do la sobre über ueber ü uber value val values")


def plain_name(name: str) -> str:
    """A column name without case, punctuation or a trailing unit of the kind Isogal uses."""
    return re.sub(r"[\W_]", "", _TRAILING_UNIT.sub("", name.strip().lower()))


def bare_name(name: str) -> str:
    """Like `plain_name`, also without accents, remarks in brackets and units of any kind."""
    words = words_of(re.sub(r"(?<=\w)\s*[(\[].*[)\]]\W*$", "", name))
    return "".join(word for word in words if not is_unit_word(word)) or "".join(words)


class NameFit(IntEnum):
    """From the worst to the best."""

    BARRED = 0  # it says that it is something else
    NONE = 1
    DOUBTFUL = 2  # a stem of many meanings among unknown words, such as "tree_ht"
    WEAK = 3  # a last resort, such as a GPS height
    TERSE = 4  # such as "h"
    QUALIFIED = 5  # a clear stem among unknown words
    PLAIN = 6
    FAVOURED = 7  # such as a height on a named datum


class Role(tuple):  # type: ignore[type-arg]
    """The usual names of one kind of column, and the words by which others are recognised.

    It is the tuple of those names. The word lists are texts, split at spaces. `stems` name the
    role whatever stands beside them; `loose` and `terse` ones only beside known words. `favoured`
    and `weak` words raise and lower the fit, `neutral` ones leave it, `doubtful` ones leave the
    choice to the user, and `barred` ones rule the name out. Two or three words in a row also count
    as one, as in "free_air". A name that states a unit of another kind than `base` is ruled out.
    """

    stems: frozenset[str]
    loose: frozenset[str]
    terse: frozenset[str]
    favoured: frozenset[str]
    weak: frozenset[str]
    neutral: frozenset[str]
    doubtful: frozenset[str]
    barred: frozenset[str]
    base: str

    def __new__(cls, names: Iterable[str], base: str = "", **lists: str) -> Role:
        role = super().__new__(cls, names)
        for kind in (
            "stems",
            "loose",
            "terse",
            "favoured",
            "weak",
            "neutral",
            "doubtful",
            "barred",
        ):
            setattr(role, kind, word_set(lists.get(kind, "")))
        role.base = base
        return role

    @cached_property
    def _heads(self) -> frozenset[str]:
        return self.stems | self.loose | self.terse

    @cached_property
    def _known(self) -> frozenset[str]:
        return self._heads | self.favoured | self.weak | self.neutral | self.barred | NEVER_A_VALUE

    @cached_property
    def _plain(self) -> frozenset[str]:
        return frozenset(map(plain_name, self))

    @cached_property
    def _bare(self) -> frozenset[str]:
        return frozenset(map(bare_name, self))

    def fit(self, name: str) -> NameFit:
        heads, known = self._heads, self._known
        words = set(_known_parts(words_of(without_scaled_unit(name)), known, heads))
        listed = plain_name(name) in self._plain
        if not listed:
            unit = unit_in_name(name)
            other_unit = self.base and unit and unit.base != self.base
            if other_unit or words & (self.barred | NEVER_A_VALUE - self.neutral - self.doubtful):
                return NameFit.BARRED
        if not words & heads:
            return NameFit.PLAIN if listed or bare_name(name) in self._bare else NameFit.NONE
        strange = {word for word in words - known - _FILLERS if not is_unit_word(word)}
        if listed:
            strange = set()
        unknown = any(not word.isdigit() for word in strange) and not words & self.stems
        if unknown or words & self.doubtful:
            return NameFit.DOUBTFUL
        if words & self.weak - heads or words & heads <= self.weak:
            return NameFit.WEAK
        if words & self.favoured:
            return NameFit.FAVOURED
        if not words & (self.stems | self.loose):
            return NameFit.WEAK if strange else NameFit.TERSE
        return NameFit.QUALIFIED if strange else NameFit.PLAIN


def _known_parts(words: tuple[str, ...], known: frozenset[str], heads: frozenset[str]) -> list[str]:
    """The words, joined ("sea", "level") or cut ("gpsalt") where that makes known ones."""
    parts: list[str] = []
    at = 0
    while at < len(words):
        size = next((n for n in (3, 2) if "".join(words[at : at + n]) in known), 1)
        word = "".join(words[at : at + size])
        parts += [word] if word in known else _cut(word, known, heads)
        at += size
    return parts


def _cut(word: str, known: frozenset[str], heads: frozenset[str]) -> list[str]:
    for at in range(1, len(word)):
        pair = [word[:at], word[at:]]
        whole = all(part in known or is_unit_word(part) for part in pair)
        if whole and heads.intersection(pair) and len(word) > 3:
            return pair
    return [word]


def fit_of(name: str, usual: Iterable[str]) -> NameFit:
    """How well `name` fits a `Role`, or a plain list of usual names."""
    if isinstance(usual, Role):
        return usual.fit(name)
    usual = list(usual)
    if plain_name(name) in map(plain_name, usual):
        return NameFit.PLAIN
    remark = NEVER_A_VALUE.intersection(words_of(fold(name)))
    return (
        NameFit.QUALIFIED
        if not remark and bare_name(name) in map(bare_name, usual)
        else NameFit.NONE
    )
