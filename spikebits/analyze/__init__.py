"""`spikebits analyze`: a report on one recording, or a table of every cell, pair or file."""

import argparse
import os
import sys

from engine.errors import ChoiceNeeded, InputError
from engine.population.reshaping import opened
from engine.readers.missing_options import all_questions
from engine.recording.labels import printable
from spikebits.analyze import report, table
from spikebits.analyze.arguments import add_arguments, files_of, reading_options
from spikebits.analyze.choosing import steps_of
from spikebits.analyze.spelling import error_in_flags
from spikebits.analyze.terminal import tolerate_any_text
from spikebits.errors import CommandError

__all__ = ["add_arguments", "run"]


def run(args: argparse.Namespace) -> int:
    tolerate_any_text()
    try:
        files = files_of(args)
        if len(files) > 1 or any(value is not None for value in (args.each, args.output, args.scheduler)):
            if args.report:
                raise InputError(
                    "--report is for one recording. Leave out --each, --output and the other files."
                )
            status = table.run(files, args)
        else:
            status = report.run(files[0], args)
        sys.stdout.flush()
    except ChoiceNeeded as first:
        raise CommandError(_questions(first, files[0], args)) from None
    except InputError as error:
        raise CommandError(printable(error_in_flags(error))) from None
    except MemoryError:
        raise CommandError("Memory ran out. Choose fewer cells, wider bins or a shorter window.") from None
    except BrokenPipeError:  # A reader such as `head` has seen enough; Python would flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _questions(first: ChoiceNeeded, file: str, args: argparse.Namespace) -> str:
    steps, options = steps_of(args), reading_options(args)
    needs = (
        all_questions(first, lambda given: opened(file, given, steps), options)
        if first.argument in options
        else [first]
    )
    lines = [printable(error_in_flags(need)) for need in needs]
    return (
        lines[0]
        if len(lines) == 1
        else "\n- ".join([f"{len(lines)} things must be said about {printable(file)}:", *lines])
    )
