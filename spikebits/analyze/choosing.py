"""The flags that keep, regroup and align trials. Their text is only ever split, never evaluated."""

import argparse
import re
from typing import Any

from engine.errors import InputError

_CONDITION = re.compile(r"(.+?)\s*(!=|<=|>=|==|=|<|>)\s*(.*)", re.S)
_RANGE = re.compile(r"([-−+]?[\d.]*\d(?:e[-+]?\d+)?)?\s*\.\.\s*([-−+]?[\d.]*\d(?:e[-+]?\d+)?)?", re.I)
_KEYS = {"<=": "max", ">=": "min", "<": "below", ">": "above", "!=": "not"}


def add_choosing(add: Any) -> None:
    several = {"nargs": "+", "action": "extend"}
    add(
        "--where",
        **several,
        metavar="CONDITION",
        help="keep trials: contrast=1 outcome=hit,miss rt=0.2..0.8 'rt<1' block!=1",
    )
    add("--where-cells", **several, metavar="CONDITION", help="keep cells likewise: area=V1,LM")
    add(
        "--regroup",
        **several,
        metavar="COLUMN",
        help="make this column of the trials, or several, the stimulus",
    )
    add(
        "--cut",
        **several,
        metavar="N",
        help="cut it into N classes, or between edges; COLUMN=N or COLUMN=EDGE,EDGE,.. among several",
    )
    add("--pool", **several, metavar="NEW=OLD,OLD", help="merge labels of the stimulus")
    add("--align", metavar="COLUMN", help="put time zero at this event of the trials")
    add(
        "--align-span",
        nargs=2,
        metavar=("START", "STOP"),
        help="the ms around that event to keep (default: as read)",
    )
    add("--align-unit", metavar="s|ms|us", help="its unit, if the file does not tell")


def steps_of(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """The `select` of `analyze_population`."""
    if not args.align and (args.align_span or args.align_unit):
        raise InputError("--align-span and --align-unit belong to an event. Name it with --align.")
    if args.cut and not args.regroup:
        raise InputError("--cut needs a column to cut. Name it with --regroup.")
    steps = {
        "align": {
            "event": args.align,
            "span_ms": args.align_span and _numbers(args.align_span, "--align-span"),
            "unit": args.align_unit,
        },
        "where": {
            "trials": _conditions(args.where, "--where"),
            "cells": _conditions(args.where_cells, "--where-cells"),
        },
        "regroup": {
            "by": args.regroup,
            "cut": args.cut and _cuts(args.cut),
            "pool": args.pool and _pools(args.pool),
        },
    }
    given = {
        name: {key: value for key, value in keywords.items() if value not in (None, {})}
        for name, keywords in steps.items()
    }
    return {name: keywords for name, keywords in given.items() if keywords}


def _values(text: str) -> list[str]:
    """Split at commas, but for those after a backslash."""
    return [value.replace("\\,", ",").strip() for value in re.split(r"(?<!\\),", text)]


def _conditions(texts: list[str] | None, flag: str) -> dict[str, Any]:
    conditions: dict[str, Any] = {}
    for text in texts or ():
        if not (match := _CONDITION.fullmatch(text)):
            raise InputError(f"{flag} takes conditions such as contrast=1 or rt=0.2..0.8, not {text!r}.")
        name, wanted = match[1].strip(), _wanted(match[2], match[3])
        conditions[name] = _both(conditions[name], wanted) if name in conditions else wanted
        if conditions[name] is None:
            raise InputError(f"{flag} names {name!r} twice. List its values with commas, as in {name}=a,b.")
    return conditions


def _wanted(sign: str, text: str) -> Any:
    if sign in _KEYS and sign != "!=":
        return {_KEYS[sign]: text}
    values = _values(text)
    ranges = [ends for value in values if (ends := _RANGE.fullmatch(value)) and any(ends.groups())]
    if not ranges:
        return {"not": values} if sign == "!=" else values
    if len(values) > 1 or sign == "!=":
        raise InputError(f"A range stands alone after =, as in rt=0.2..0.8, and not as in {sign}{text}.")
    return {key: end for key, end in zip(("min", "max"), ranges[0].groups(), strict=True) if end}


def _both(first: Any, second: Any) -> dict[str, Any] | None:
    """Two conditions on one column; None if they cannot be joined."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return None
    shared = first.keys() & second.keys()
    if shared - {"not"}:
        return None
    return first | second | {key: first[key] + second[key] for key in shared}


def _numbers(words: list[str], flag: str) -> list[float]:
    try:
        return [float(word.replace("−", "-")) for word in words]
    except ValueError:
        raise InputError(f"{flag} takes numbers, not {' '.join(words)!r}.") from None


def _cuts(words: list[str]) -> Any:
    if all("=" in word for word in words):
        return {name: _cuts([how]) for name, _, how in (word.rpartition("=") for word in words)}
    numbers = _numbers([value for word in words for value in _values(word)], "--cut")
    return int(numbers[0]) if len(numbers) == 1 and numbers[0].is_integer() else numbers


def _pools(words: list[str]) -> dict[str, list[str]]:
    pools: dict[str, list[str]] = {}
    for new, sign, olds in (word.partition("=") for word in words):
        if not sign:
            raise InputError(f"--pool takes a new label and the old ones, such as low=0.1,0.2, not {new!r}.")
        pools.setdefault(new, []).extend(_values(olds))
    return pools
