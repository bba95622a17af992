"""Open what laboratories keep.

`format_detection` sorts a source's `files` into inputs, and `file_roles` says which holds the spikes. Each of
the `formats` describes what it holds as one neutral `experiment`, through the `layouts` of its tables and
arrays. `alignment` then decides units, missing values, observed time and time zero, once for them all.
`dispatch` runs these steps, `options` lists what a user may have to say, and `limits` what is too large.
`continuous` runs them for a recording without trials, whose traces `signals` finds.
"""

from inspect import Parameter, Signature
from typing import Any

from engine._docs import documented
from engine.readers.formats.tidy_csv import recording_to_csv
from engine.readers.options import OPTIONS, parse_options
from engine.readers.public import public_recording
from engine.recording import Recording
from engine.recording.continuous import ContinuousRecording

__all__ = [
    "public_recording",
    "read_continuous",
    "read_recording",
    "recording_to_csv",
]


def read_recording(source: Any, **options: Any) -> Recording:
    """Read spike trains from a file, a folder, several files, an upload or an object in memory.

    An upload is a mapping of file name to bytes; nothing on disk is then read. No unit is guessed: where
    the source does not say, `ChoiceNeeded` names the option to pass and the choices found. What was read but
    looks doubtful is in the recording's `notes`, which also say if a matrix of 0 and 1 was read as a raster.

    Parameters
    ----------
    source : path, list, mapping or object
        What to read. docs/formats.md lists the formats. The options that follow may also be given as text.
    {reading}

    Returns
    -------
    Recording
        The spike trains, with the source's columns of trials and cells.

    Examples
    --------
    >>> read_recording({"a.csv": b"stimulus,trial,time_ms\\nleft,1,4.5\\nright,1,\\n"})
    <Recording: 2 stimuli, 2 trials, 1 cells, 1 spikes>
    """
    from engine.readers.dispatch import read  # It imports pandas, which the lessons never need.

    return read(source, parse_options(options))


def read_continuous(source: Any, **options: Any) -> ContinuousRecording:
    """Read spikes on a running clock and the traces beside them, from whatever `read_recording` opens.

    It finds NWB's time series, Neo's signals, and the columns or variables that go with a regular clock. An x
    and a y become one trace, "position". `traces` picks some by name, or brings others: a file, a table, or a
    mapping from names to pynapple or Neo objects or to (times, values).

    Parameters
    ----------
    source : path, list, mapping or object
        What to read. docs/formats.md lists the formats. The options about trials have no effect.
    {reading}

    Returns
    -------
    ContinuousRecording
        The spikes, the source's columns of cells, and the traces.

    Examples
    --------
    >>> spikes = {"a.csv": b"cell,time_s\\n1,0.5\\n2,1.5\\n"}
    >>> list(read_continuous(spikes, traces={"time_s": [0, 1, 2], "x": [1, 2, 3], "y": [0, 5, 5]}).traces)
    ['position']
    """
    from engine.readers.continuous import read_running

    return read_running(source, parse_options(options))


def read_any(source: Any, **options: Any) -> Recording | ContinuousRecording:
    """For the workbench and the command, which take either kind."""
    from engine.readers.continuous import read_either

    return read_either(source, parse_options(options))


def lists_trials(upload: Any) -> bool:
    """Whether these files are tables of trials, with no spikes."""
    from engine.readers.continuous import are_tables_of_trials

    return are_tables_of_trials(upload)


# Help and completion show the options from their one table.
_HELP = "\n".join(f"{option.name} : optional\n    {option.help}" for option in OPTIONS)
for _reader in read_recording, read_continuous:
    documented(_reader, reading=_HELP)
    _reader.__signature__ = Signature(  # type: ignore[union-attr]
        [
            Parameter("source", Parameter.POSITIONAL_OR_KEYWORD),
            *(Parameter(option.name, Parameter.KEYWORD_ONLY, default=None) for option in OPTIONS),
        ],
        return_annotation=_reader.__annotations__["return"],
    )
