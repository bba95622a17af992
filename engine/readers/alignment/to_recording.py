"""The one way from any format's description to a recording."""

from dataclasses import replace

from engine.readers.alignment.precut import from_precut
from engine.readers.alignment.running import from_running
from engine.readers.asking import no_spike_time
from engine.readers.experiment import Experiment, Running
from engine.readers.limits import check_spike_count
from engine.readers.read_context import ReadContext
from engine.recording import Recording
from engine.recording.summary import doubts_of_reading


def to_recording(ctx: ReadContext, found: Experiment) -> Recording:
    if not found.cell.names:
        raise no_spike_time(found.name)
    if isinstance(found.trials, Running):
        recording = from_running(ctx, found, found.trials)
    else:
        check_spike_count(found.name, len(found.times.values))
        recording = from_precut(ctx, found, found.trials)
    source = f"{found.name} with {ctx.used_table}" if ctx.used_table else found.name
    return replace(recording, source=source, doubts=doubts_of_reading(recording))
