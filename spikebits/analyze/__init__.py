"""`spikebits analyze`: a report on one recording, or a table of every cell, pair or file."""

import argparse
import os
import sys

from engine.errors import InputError
from engine.recording.labels import printable
from spikebits.analyze import report, table
from spikebits.analyze.arguments import add_arguments, files_of, in_flags
from spikebits.analyze.terminal import tolerate_any_text
from spikebits.errors import CommandError

__all__ = ["add_arguments", "run"]


def run(args: argparse.Namespace) -> int:
    tolerate_any_text()
    try:
        files = files_of(args)
        if len(files) > 1 or any(value is not None for value in (args.each, args.output, args.scheduler)):
            status = table.run(files, args)
        else:
            status = report.run(files[0], args)
        sys.stdout.flush()
    except InputError as error:
        raise CommandError(printable(in_flags(str(error)))) from None
    except MemoryError:
        raise CommandError("Memory ran out. Choose fewer cells, wider bins or a shorter window.") from None
    except BrokenPipeError:  # A reader such as `head` has seen enough; Python would flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
