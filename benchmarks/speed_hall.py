"""The class of `classroom`, when it comes all at once, and when it fills a lecture hall."""

from benchmarks import classroom
from benchmarks.timing import Row


def rows() -> list[Row]:
    return [*classroom.rows(30, 3), *classroom.rows(100, 60)]
