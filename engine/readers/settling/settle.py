"""The one way from any format's description to a recording."""

from dataclasses import replace

from engine.errors import InputError
from engine.readers.experiment import Experiment, Running
from engine.readers.job import Job
from engine.readers.limits import check_spike_count
from engine.readers.settling.precut import settle_precut
from engine.readers.settling.running import settle_running
from engine.recording import Recording


def settle(job: Job, found: Experiment) -> Recording:
    if not found.cell.names:
        raise InputError(
            f"There is no spike time in {found.name}. Check the column or variable that holds them."
        )
    if isinstance(found.trials, Running):
        recording = settle_running(job, found, found.trials)
    else:
        check_spike_count(found.name, len(found.times.values))
        recording = settle_precut(job, found, found.trials)
    return replace(recording, source=f"{found.name} with {job.used_table}" if job.used_table else found.name)
