"""Times whose counter overflowed, or whose clock started again."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.readers.experiment import Experiment, Running, Stated
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext
from engine.recording.units import Floats, Ints, Mask

# Times that go back in more than this share of their steps are in no order, which is no fault.
_MOST_BACKWARD = 0.25
_LAP = 2.0**32
_FIRST_LOOK = 200_000


def with_sound_clock(ctx: ReadContext, found: Experiment) -> Experiment:
    """Every format's spikes pass here while they are still in their source's order and type."""
    stated, trials, n_cells = found.times, found.trials, len(found.cell.names)
    if not isinstance(stated, Stated) or not n_cells:
        return found
    if isinstance(trials, Running):
        part, remedy = (
            trials.segment.codes if trials.segment else 0,
            "give spikes and trials a column segment",
        )
    elif trials.stored:
        return found
    else:
        part, remedy = trials.trial, "number such trials apart"
    train = found.cell.codes + n_cells * part
    stated = unwrapped(ctx, stated, train, may_mend=isinstance(trials, Running))
    if ctx.options.cell_column != NONE and (rows := restarts(stated.values, train)).size:
        cells = [found.cell.names[code] for code in dict.fromkeys(found.cell.codes[rows].tolist())]
        ctx.note(
            f"For cells {quoted(cells, 4)}, {stated.what} go back to {stated.values[rows[0]]:.6g} at entry "
            f"{rows[0] + 1:,} and cover the same time again, so different spikes are laid over each other. "
            f"If the clock started again or wrapped, {remedy}; if cells share a label, tell them apart."
        )
    return replace(found, times=stated)


def unwrapped(ctx: ReadContext, stated: Stated, train: Ints, *, may_mend: bool = True) -> Stated:
    """Only a counter of 32 bits is mended: a shorter one may run a whole lap between two spikes."""
    values = stated.values
    if values.size < 2 or values.dtype.kind not in "iuf":
        return stated
    bits = 8 * values.itemsize
    _note_clipping(ctx, stated)
    if values.dtype == np.uint64:
        values = values.view(np.int64)  # A sorter widens what had already turned negative.
    is_short = values.dtype.kind != "f" and bits < 32
    lap = 2.0**bits if is_short else _LAP
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    if not (0.9 if is_short else 0.99) * lap < high - low < lap or high >= lap or (values % 1 > 0).any():
        return stated
    rows = np.flatnonzero(values == values)
    times = values[rows].astype(np.float64)
    order, steps = _steps(times, train[rows])
    has_turned = not is_short and low < -0.49 * lap
    if not has_turned and not (_is_in_order(steps) and (steps < -0.9 * lap).any()):
        return stated
    fault = f"The {bits if is_short else 32}-bit counter of {stated.what} overflowed"
    laps = (times < 0) if has_turned else _laps(times, train[rows][order], order, steps)
    if is_short or not may_mend or laps is None:
        raise InputError(
            f"{fault}: they fill its range, {low:.0f} to {high:.0f}, and start again. Save them as int64, "
            "counting on from each overflow."
        )
    ctx.note(
        f"{fault}, so 2^32 was added to the {np.count_nonzero(laps):,} after that. Check that spikes and "
        "onsets both count on from there."
    )
    mended = values.astype(np.float64)
    mended[rows] += lap * laps
    return stated._replace(values=mended)


def _note_clipping(ctx: ReadContext, stated: Stated) -> None:
    values = stated.values
    if values.dtype.kind != "f" and (n_top := np.count_nonzero(values == np.iinfo(values.dtype).max)) > 2:
        ctx.note(
            f"{n_top:,} of {stated.what} are {values.max()}, the most that {values.dtype} can hold, so later "
            "times were probably clipped and are lost. Save them as int64 or float64."
        )


def _laps(times: Floats, sorted_train: Ints, order: Ints, steps: Floats) -> NDArray[Any] | None:
    """How often the counter had wrapped at each time; None if the order of the spikes does not tell."""
    overall = np.diff(times, prepend=times[0])
    wraps, firsts = steps < -0.9 * _LAP, np.unique(sorted_train, return_index=True)[1]
    by_train = np.add.reduceat(wraps, firsts, dtype=np.int64)
    if (by_train == by_train[0]).all():
        laps = np.empty(len(times), np.int64)
        laps[order] = wraps.cumsum() - by_train[0] * np.searchsorted(sorted_train[firsts], sorted_train)
        return laps
    is_one_stream = np.count_nonzero(overall < -0.001 * _LAP) == by_train.max()
    is_interleaved = np.count_nonzero(np.diff(order) != 1) > len(firsts)
    return (overall < -0.9 * _LAP).cumsum() if is_one_stream and is_interleaved else None


def restarts(times: NDArray[Any], train: Ints) -> Ints:
    """For each train that covers a stretch of time twice, the entry at which it goes back."""
    goes_back = ~(times[1:] >= times[:-1])
    if not goes_back.any() or _lists_trains_in_turn(goes_back, train):
        return np.empty(0, np.int64)
    if len(times) > _FIRST_LOOK and _starts_in_no_order(times, train):
        return np.empty(0, np.int64)
    rows = np.flatnonzero(times == times)
    order, steps = _steps(times[rows].astype(np.float64, copy=False), train[rows])
    if not _is_in_order(steps):
        return rows[:0]
    rows, found = rows[order], []
    sorted_train = train[rows]
    for code in np.unique(sorted_train[steps < 0])[:1000]:
        own = rows[np.searchsorted(sorted_train, code) : np.searchsorted(sorted_train, code, "right")]
        found += own[_restart(times[own].astype(np.float64))].tolist()
    return np.array(found, np.int64)


def _lists_trains_in_turn(goes_back: Mask, train: Ints) -> bool:
    """A short cut past sorting, for trains that each stand in one piece and in order."""
    changes = train[1:] != train[:-1]
    if (goes_back & ~changes).any() or np.count_nonzero(changes) > train.max():
        return False
    return bool(np.bincount(np.append(train[:-1][changes], train[-1]) - train.min()).max() == 1)


def _starts_in_no_order(times: NDArray[Any], train: Ints) -> bool:
    """A short cut past sorting the whole of a large shuffled table."""
    return not _is_in_order(_steps(times[:_FIRST_LOOK].astype(np.float64), train[:_FIRST_LOOK])[1])


def _restart(times: Floats) -> Ints:
    """Neither a few spikes out of place, nor trials listed out of order, mingle with the earlier times."""
    steps = np.diff(times, prepend=times[0])
    run = np.cumsum(steps < -min(10 * np.median(np.abs(steps)), np.ptp(times) / 2))
    n_fewer = len(times) - np.bincount(run).max()
    n_changes = np.count_nonzero(np.diff(run[np.argsort(times, kind="stable")]))
    mingles = n_changes >= max(6, 0.4 * n_fewer) and len(times) >= 5 * (run[-1] + 1)
    return np.flatnonzero(run)[: int(mingles and _is_in_order(steps))]


def _steps(times: Floats, train: Ints) -> tuple[Ints, Floats]:
    """The entries train by train, and how far each is from the one before; NaN for a train's first."""
    order = np.argsort(train, kind="stable")
    steps = np.diff(times[order], prepend=np.nan)
    steps[1:][np.diff(train[order]) != 0] = np.nan
    return order, steps


def _is_in_order(steps: Floats) -> bool:
    return bool(np.count_nonzero(steps < 0) <= _MOST_BACKWARD * np.count_nonzero(steps == steps))
