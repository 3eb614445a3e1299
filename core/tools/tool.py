"""What a tool says of itself, and the two methods that it writes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

from ..quantities.records import Records


class Tool:
    key: ClassVar[str]
    title: ClassVar[str]
    about: ClassVar[str]  # plain paragraphs; the first is the toolbox tooltip
    keywords: ClassVar[str]  # search tags, separated by commas
    writes: ClassVar[Records] = {}  # the fields that it adds, for their records and the glossary

    def define(self) -> Iterable[Any]:
        """The parameters, and any outputs that are not files."""
        raise NotImplementedError

    def execute(self, job: Any) -> None:
        """Do the work. Writers fill `job.results`; other outputs are put there by hand."""
        raise NotImplementedError

    def paragraphs(self) -> list[str]:
        return [" ".join(part.split()) for part in self.about.split("\n\n") if part.strip()]
