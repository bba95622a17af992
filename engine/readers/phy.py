"""The folder that Kilosort writes and Phy curates."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import read_times
from engine.readers.continuous import cut, read_trials
from engine.readers.delimited import TextTable
from engine.readers.files import File
from engine.readers.job import Job
from engine.readers.numpy_files import load_npy
from engine.readers.table import Labels
from engine.readers.text import as_utf8
from engine.recording import Recording

CLUSTER_FILES = ("spike_clusters.npy", "spike_templates.npy")
# A person's labels come before the sorter's.
_LABEL_FILES = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_kslabel.tsv")
_SAMPLE_RATE = re.compile(rb"^sample_rate[ \t]*=[ \t]*(\d[\d_]*\.?\d*(?:[eE]\+?\d)?)[ \t]*(?:#.*)?\r?$", re.M)


def read_phy(job: Job, folder: Sequence[File]) -> Recording:
    files = {file.path.name: file for file in folder}
    samples = load_npy(files["spike_times.npy"]).ravel()
    cluster_file = next(files[name] for name in CLUSTER_FILES if name in files)
    clusters = load_npy(cluster_file).ravel()
    if len(clusters) != len(samples) or not {samples.dtype.kind, clusters.dtype.kind} <= set("iuf"):
        raise InputError(
            f"spike_times.npy has {len(samples)} entries and {cluster_file.name} has {len(clusters)}; they "
            "must hold one number each for every spike. Take both from the same sorting."
        )
    # Kilosort counts samples. Fractions mean that something has converted them.
    unit = "samples" if samples.dtype.kind != "f" or (samples == np.floor(samples)).all() else None
    if unit and job.options.time_unit in (None, unit):
        job.options = replace(job.options, sample_rate_hz=_sample_rate(job, files.get("params.py")))
    trials = read_trials(job, job.trial_table())
    codes, ids = pd.factorize(clusters)
    cells = Labels([str(int(cluster)) for cluster in ids], codes)
    kept = _curated(job, cells.names, files)[codes]
    return cut(job, trials, cells.take(kept), read_times(job, samples[kept], unit, "the spike times"))


def _sample_rate(job: Job, params: File | None) -> float:
    """params.py is Python, but it is only searched, never run."""
    found = _SAMPLE_RATE.findall(params.read().removeprefix(b"\xef\xbb\xbf")) if params else []
    stated, given = float(found[-1].replace(b"_", b"")) if found else None, job.options.sample_rate_hz
    if given and stated and given != stated:
        job.note(f"params.py gives {stated:g} Hz; {given:g} Hz was used, as sample_rate_hz says.")
    if rate := given or stated:
        return rate
    cause = "params.py has no plain number as its sample_rate" if params else "there is no params.py"
    raise ChoiceNeeded(
        f"Phy's spike times are in samples, and {cause}. What was the rate in Hz?", "sample_rate_hz"
    )


def _curated(job: Job, clusters: list[str], files: dict[str, File]) -> np.ndarray:
    labelled = next((found for name in _LABEL_FILES if name in files and (found := _labels(files[name]))), {})
    labels = [labelled.get(cluster, "unsorted") for cluster in clusters]
    present = {label: labels.count(label) for label in sorted(set(labels))}
    wanted = job.options.curation
    if wanted == ("all",) or (wanted is None and len(present) <= 1 and "noise" not in present):
        return np.ones(len(clusters), bool)
    if (
        not wanted
        or not set(wanted) & set(present)
        or not set(wanted) <= {*present, "good", "mua", "unsorted"}
    ):
        tally = ", ".join(f"{n} {label}" for label, n in present.items())
        both = ["good,mua"] if {"good", "mua"} <= set(present) else []
        raise ChoiceNeeded(
            f"Which clusters should be kept? There are {tally}.", "curation", [*present, *both, "all"]
        )
    return np.isin(labels, wanted)


def _labels(file: File) -> dict[str, str]:
    data = as_utf8(file.name, file.read(), "latin-1")
    if b"\n" not in data.strip():
        return {}
    table = TextTable(file.name, data, None)
    column = next((name for name in ("group", "KSLabel") if name in table.names), None)
    if column is None:
        raise InputError(
            f"{file.name} has no group or KSLabel column. Save it again from Phy, or leave it out."
        )
    table.load([table.names[0], column], [])
    ids, groups = table.labels(table.names[:1]), table.labels([column])
    return {
        ids.names[cluster]: groups.names[group].casefold()
        for cluster, group in zip(ids.codes, groups.codes, strict=True)
        if min(cluster, group) >= 0
    }
