"""Keeps many runs from saying the same thing many times."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


def _kind(message: str) -> str:
    """Messages that differ only in their figures are of one kind. Keys such as boundary[2] are no figures."""
    return re.sub(r"(?<![\[\w])-?\d[\d.,]*(e[-+]?\d+)?", "", message)


def one_of_each(messages: Iterable[str]) -> list[str]:
    first: dict[str, str] = {}
    for message in messages:
        first.setdefault(_kind(message), message)
    return list(first.values())


@contextmanager
def said_once() -> Iterator[None]:
    """Meanwhile only the first message of each kind is logged, unless a record has the attribute `always`."""
    said, log = set[str](), logging.getLogger("parbem")

    def is_new(record: logging.LogRecord) -> bool:
        known = (kind := _kind(record.getMessage())) in said
        said.add(kind)
        return not known or hasattr(record, "always")

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
