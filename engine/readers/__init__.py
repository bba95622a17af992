"""Open what laboratories keep.

`format_detection` sorts a source's `files` into inputs, and `file_roles` says which holds the spikes. Each of
the `formats` describes what it holds as one neutral `experiment`, through the `layouts` of its tables and
arrays. `alignment` then decides units, missing values, observed time and time zero, once for them all.
`dispatch` runs these steps, `options` lists what a user may have to say, and `limits` what is too large.
"""

from inspect import Parameter, Signature
from typing import Any

from engine._docs import documented
from engine.readers.formats.tidy_csv import recording_to_csv
from engine.readers.options import OPTIONS, parse_options
from engine.readers.public import public_recording
from engine.recording import Recording

__all__ = [
    "public_recording",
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


# Help and completion show the options from their one table.
_HELP = "\n".join(f"{option.name} : optional\n    {option.help}" for option in OPTIONS)
documented(read_recording, reading=_HELP)
read_recording.__signature__ = Signature(  # type: ignore[attr-defined]
    [
        Parameter("source", Parameter.POSITIONAL_OR_KEYWORD),
        *(Parameter(option.name, Parameter.KEYWORD_ONLY, default=None) for option in OPTIONS),
    ],
    return_annotation=Recording,
)
