"""A table of trials: which one, its stimuli, the trials to leave out, and what the recording keeps of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.asking import pick
from engine.readers.clock import missing_codes
from engine.readers.experiment import Running, end_to_end
from engine.readers.layouts import column_per_cell
from engine.readers.read_context import ReadContext, TableMakers
from engine.readers.tabular.numerals import is_numeral, parse_number
from engine.readers.tabular.roles import could_be_event
from engine.readers.tabular.table import Table
from engine.recording.columns import MISSING, Column
from engine.recording.labels import NO_VALUE, Labels, is_number, label_order
from engine.recording.selection import Selection
from engine.recording.trial_table import ORDER, Trials
from engine.recording.units import MS_PER_UNIT, Floats, Ints, Mask, Times, unit_of


def table_of_onsets(ctx: ReadContext, source: str, running: Running) -> Table:
    """From the tables in the spikes' own file and those that came with it."""
    tables = {**running.tables, **ctx.tables}
    known = {**running.spare_tables, **tables}
    ctx.used.add("onsets")
    names = [ctx.onsets] if ctx.onsets in known else (ctx.onsets or "").split("+")
    if not all(name in known for name in names):
        if not tables:
            raise _no_trials(ctx, source, running)
        names = [_chosen_table(ctx, tables)]
    ctx.used_table = "+".join(names) if all(name in ctx.tables for name in names) else None
    if len(names) > 1:
        return _stacked(ctx, "+".join(names), {name: known[name]() for name in names})
    return _by_stimulus(ctx, known[names[0]]()).load_all()


def _no_trials(ctx: ReadContext, source: str, running: Running) -> ChoiceNeeded:
    absent = f", and {ctx.onsets!r} is not among the files" if ctx.onsets else ""
    question = (
        f"{source} has spike times but no trials{absent}. Add a table with a row for each trial and the "
        "columns stimulus and onset_s (or onset_ms). If it has none, as with place cells, use "
        "read_continuous."
    )
    if len(running.spare_tables) > 1:
        question += " If its own variables list them, name the stimulus_column and the onset_column."
    return ChoiceNeeded(question, "onsets")


def _chosen_table(ctx: ReadContext, tables: TableMakers) -> str:
    question, choices = "Which table lists the trials?", list(tables)
    lists = [name for name in tables if len(tables) > 1 and _is_onset_list(tables[name])]
    if len(lists) > 1:
        question += " (a+b makes each list a stimulus.)"
        choices.append("+".join(lists))
    elif lists:
        choices.remove(lists[0])  # Alone, it names no stimulus.
    return pick(choices, ctx.onsets, "onsets", question)


def _is_onset_list(make: Callable[[], Table]) -> bool:
    try:
        table = make()
    except InputError:
        return False
    return len(table.names) - len(table.named("duration")) == 1 and table.lists_moments(table.names[0])


def _stacked(ctx: ReadContext, name: str, lists: Mapping[str, Table]) -> Table:
    times, units = {}, set()
    for label, table in lists.items():
        column = (table.named("onset", "start", "time") or table.names)[0]
        stimulus = label.removesuffix(".txt").removesuffix(".csv").removesuffix(".npy")
        times[stimulus] = table.load_all().numbers(column)
        units.add(table.unit_of(column))
    if len(units) > 1:
        raise InputError(f"The lists of onsets in {name} are in different units. Give all in one.")
    return _onsets_table(ctx, name, times, units.pop())


def _by_stimulus(ctx: ReadContext, table: Table) -> Table:
    """A list of onsets for each stimulus becomes a row for each trial; any other table stays as it is."""
    is_named = table.has_any(ctx.options.stimulus_column, ctx.options.onset_column)
    lists = column_per_cell.list_columns(table) or _unordered_lists(table)
    events = [name for name in lists if could_be_event(name) or name in table.named("stop", "duration")]
    is_mixed = 0 < len(events) < len(lists)
    if not lists or is_mixed or is_named or table.named("start", "stop"):
        return table
    table.load(table.names, [], ragged=True)
    times = column_per_cell.moments(table, lists)
    if events and _are_events_of_each_trial(times):
        return table
    labelled = dict(zip(map(column_per_cell.label_of, lists), times, strict=True))
    return _onsets_table(ctx, table.name, labelled, column_per_cell.shared_unit(table, lists))


def _unordered_lists(table: Table) -> list[str]:
    """Lists of distinct numbers, in whatever order, are no table if they differ in length or mingle."""
    samples = [[text for text in table.sample(name) if text not in MISSING] for name in table.names]
    are_moments = all(len(set(own)) == len(own) and all(map(is_numeral, own)) for own in samples)
    if not are_moments or table.named("stimulus", "trial"):
        return []
    is_uneven = len({len(column) for column in table.columns.values() if column is not None}) > 1
    are_alike = len(set(map(could_be_event, table.names))) == 1
    return table.names if is_uneven or (are_alike and _mingle(samples)) else []


def _mingle(samples: list[list[str]]) -> bool:
    if len(samples) < 2 or not all(samples):
        return False
    lists = [
        np.array([parse_number(text.replace(",", "."), "point") for text in own], float) for own in samples
    ]
    medians = [np.median(own) for own in lists]
    overlap = all(own.min() < min(medians) and max(medians) < own.max() for own in lists)
    return overlap and not _are_events_of_each_trial(lists)


def _are_events_of_each_trial(times: list[Floats]) -> bool:
    """Unless they interleave freely, lists of one length are as a cue and a reward."""
    if len(set(map(len, times))) > 1:
        return False
    rows = np.column_stack(times)
    return bool((np.argsort(rows, kind="stable") == np.argsort(rows[:1], kind="stable")).all())


def _onsets_table(ctx: ReadContext, name: str, times: Mapping[str, NDArray[Any]], unit: str | None) -> Table:
    lists = [
        own[~missing_codes(ctx, Times(own, 1.0), f"the onsets of {label}")] for label, own in times.items()
    ]
    onsets, stimulus = end_to_end(lists)
    order = np.argsort(onsets, kind="stable")
    columns = [("stimulus", np.array(list(times), object)[stimulus[order]]), ("onset", onsets[order])]
    return Table(name, columns, unit=unit, is_exact=True).load_all()


def stimulus_columns(ctx: ReadContext, table: Table, unlikely: Sequence[str] = ()) -> list[str]:
    """The `unlikely` columns, which hold times, are offered only if their values repeat."""
    if found := table.find("stimulus", ctx.use("stimulus_column")):
        return found
    labels = {name: table.labels([name], nan_is_missing=True) for name in table.names[:200]}
    others = [name for name in labels if name not in unlikely]
    repeating = {name for name, own in labels.items() if 1 < len(own.names) <= table.n_rows / 2}
    others += [name for name in unlikely if name in repeating]
    is_blank = {name: labels[name].codes < 0 for name in others}
    gapped = [name for name in others if is_blank[name].any()][:20]
    # Such as a contrast for each side, of which a trial has one.
    pairs = [f"{a}+{b}" for a, b in combinations(gapped, 2) if (is_blank[a] != is_blank[b]).all()]
    missing = f"{table.name} has no stimulus column: it has {quoted(table.names)}."
    if not others:
        raise ChoiceNeeded(f"{missing} Give a table of trials that has one.", "onsets")
    raise ChoiceNeeded(
        f"{missing} Add one, or say which holds the stimulus.", "stimulus_column", others + pairs
    )


def known_stimuli(ctx: ReadContext, stimulus: Labels, name: str, source: str) -> tuple[Labels, Mask]:
    """The labels, and which trials have one."""
    has_one = stimulus.codes >= 0
    if words := [label for label in stimulus.names if label in MISSING]:
        ctx.note(
            f"In {source}, {quoted(words)} is read as a {name} of its own. If it marks a missing value, "
            "leave those trials out."
        )
    if has_one.all() or ctx.use("missing") != "keep":
        ctx.used.add("missing")
        return stimulus, has_one
    return Labels.of([label or NO_VALUE for label in stimulus.texts()]), has_one | True


def leaving_out(
    ctx: ReadContext, source: str, needs: Mapping[str, Mask], selection: Selection
) -> tuple[Ints, Selection]:
    """The trials that have all that they need, which is first the stimulus. One note covers each lack."""
    kept = np.ones(len(next(iter(needs.values()))), bool)
    for place, (name, has_it) in enumerate(needs.items()):
        lacking, n_before = np.flatnonzero(kept & ~has_it), int(kept.sum())
        if not lacking.size:
            continue
        if len(lacking) == n_before:
            raise InputError(
                f"No trial in {source} has a value of {name}. Name another column, or fill it in."
            )
        keep = " To make them a stimulus of their own, set missing to keep." if place == 0 else ""
        lack = f"{len(lacking):,} trials have no {name} and are"
        if len(lacking) == 1:
            lack = f"One trial has no {name} and is"
        ctx.note(f"{lack} left out: see row {lacking[0] + 1} of the {len(kept):,} in {source}.{keep}")
        selection = selection.keeping(f"trials with a value of {name}", n_before - len(lacking), n_before)
        kept &= has_it
    return np.flatnonzero(kept), selection


def columns_of(table: Table) -> tuple[dict[str, Column], dict[str, float]]:
    """Its columns as a recording keeps them, and the ms in a unit of each that states one."""
    columns = {table.title(name): table.column(name) for name in table.columns}
    # A format's default unit is that of its times, which a column of anything else need not share.
    timed = (name for name in table.names if name in table.units or unit_of(name) or could_be_event(name))
    units = {table.title(name): table.unit_of(name) for name in timed}
    return columns, {title: MS_PER_UNIT[unit] for title, unit in units.items() if unit in MS_PER_UNIT}


def sequence_of(label: Labels | None) -> Ints | None:
    """The trials' ranks, if their numbers run through the session."""
    if label is None or len(label.names) < len(label.codes):
        return None
    if not all(is_number(part) for name in label.names for part in name.split(" / ")):
        return None
    return np.argsort(label_order(label.names))[label.codes]


def ordered(trials: Trials, when: NDArray[Any] | None) -> Trials:
    """With the order of presentation, unless the source has a column of that name."""
    if when is None or trials.columns is None or ORDER in trials.columns:
        return trials
    return replace(trials, columns={**trials.columns, ORDER: np.argsort(np.argsort(when, kind="stable"))})
