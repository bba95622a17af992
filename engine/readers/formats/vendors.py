"""Vendors' formats, which Neo parses.

Only the classes listed here are ever used: some of Neo's others unpickle. A file is copied to a private
folder under a fixed name, so that Neo sees nothing but it.
"""

import logging
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from engine.errors import InputError, quoted
from engine.readers.asking import damage_reported, require
from engine.readers.experiment import Experiment, Running, Stated, end_to_end, quality_of_units
from engine.readers.files import File
from engine.readers.formats import neo_objects
from engine.readers.limits import check_spike_count
from engine.readers.read_context import ReadContext
from engine.recording.columns import as_column
from engine.recording.labels import Labels

# By suffix: Neo's class, the format's name, and how such a file starts.
ALLOWED = {".nex": ("NeuroExplorerIO", "NeuroExplorer", b"NEX1"), ".plx": ("PlexonIO", "Plexon", b"PLEX")}
KLUSTERS = re.compile(r"(.*)\.(res|clu|fet)\.(\d+)")
_NEX_HEADER_BYTES = 544
_XML_RATE = re.compile(rb"<acquisitionSystem>.*?<samplingRate>\s*(\d+\.?\d*)\s*<", re.S)


@contextmanager
def _private_copy(name: str, kind: str, contents: Mapping[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="spikebits-", ignore_cleanup_errors=True) as folder:
        for own, data in contents.items():
            Path(folder, own).write_bytes(data)
        level = logging.root.manager.disable
        logging.disable(logging.WARNING)
        try:
            with damage_reported(name, f"a {kind} file"), warnings.catch_warnings(action="ignore"):
                yield Path(folder)
        finally:
            logging.disable(level)


def describe(ctx: ReadContext, file: File) -> Experiment:
    class_name, kind, signature = ALLOWED[file.path.suffix]
    neo, own = require("neo", f"Reading {kind} files"), f"recording{file.path.suffix}"
    with _private_copy(file.name, kind, {own: _with_plain_header(file.read(), kind)}) as folder:
        if file.head(len(signature)) != signature:
            raise ValueError(f"it does not start with {signature.decode()}")
        reader = getattr(neo.io, class_name)(str(folder / own))
        channels = reader.header["spike_channels"]
        counts = [reader.spike_count(0, 0, k) for k in range(len(channels))]
        check_spike_count(file.name, sum(counts))
        # In NeuroExplorer, a waveform variable repeats the times of its neuron.
        rates = channels["wf_sampling_rate"]
        repeats = (rates > 0) & (kind == "NeuroExplorer" and (rates == 0).any())
        lazy, segment = reader.read_segment(lazy=True), neo.Segment()
        for proxy, count, is_repeat in zip(lazy.spiketrains, counts, repeats, strict=True):
            if not is_repeat:
                train = proxy.load()
                if len(train) != count:
                    raise ValueError(f"{train.name} lacks some of its spikes")
                segment.spiketrains.append(train)
        segment.events.extend([proxy.load() for proxy in lazy.events])
        segment.epochs.extend([proxy.load() for proxy in lazy.epochs])
        found = neo_objects.describe(ctx, file.name, [segment])
    if kind == "Plexon" and isinstance(found.trials, Running):
        found.trials.observed = {}  # The ends of its trains do not say when a cell was observed.
        units = [str(name).rpartition("#")[2] for name in channels["id"]]
        found.cell_columns = {**found.cell_columns, "quality": quality_of_units(units)}
    waveforms = map(str, channels["name"][repeats])
    if unmatched := [name for name in waveforms if name.removesuffix("_wf") not in found.cell.names]:
        ctx.note(
            f"The waveform variables {quoted(unmatched)} of {file.name} are not neurons, and were left out."
        )
    return found


def _with_plain_header(data: bytes, kind: str) -> bytes:
    """Neo stops at text that it cannot decode, such as junk after a string's end, and at an unset date."""
    from neo.rawio import neuroexplorerrawio as nex
    from neo.rawio import plexonrawio as plx

    mended, is_plexon = bytearray(data), kind == "Plexon"
    with suppress(ValueError):  # Neo reports a header that is cut short.
        head = np.frombuffer(mended, (plx if is_plexon else nex).GlobalHeader, 1)
        layouts = {"nvar": nex.EntityHeader}
        offset, parts = _NEX_HEADER_BYTES, [head]
        if is_plexon:
            head["Year"], head["Month"], head["Day"] = 2000, 1, 1
            head["Hour"] = head["Minute"] = head["Second"] = 0
            offset = head.nbytes
            layouts = {
                "NumDSPChannels": plx.DspChannelHeader,
                "NumEventChannels": plx.EventChannelHeader,
                "NumSlowChannels": plx.SlowChannelHeader,
            }
        for count, layout in layouts.items():
            parts.append(np.frombuffer(mended, layout, max(int(head[count][0]), 0), offset))
            offset += parts[-1].nbytes
        for part in parts:
            for name in (name for name in part.dtype.names or () if part.dtype[name].kind == "S"):
                texts = (text.partition(b"\0")[0] for text in part[name].tolist())
                part[name] = [
                    text.decode("utf-8" if is_plexon else "ascii", "ignore").encode() for text in texts
                ]
    return bytes(mended)


def describe_klusters(ctx: ReadContext, name: str, files: Sequence[File]) -> Experiment:
    """Each group's times are in its .res, or last in its .fet, and its clusters are in its .clu."""
    neo = require("neo", "Reading .res and .clu files")
    groups: dict[int, dict[str, File]] = {}
    for file in files:
        if match := KLUSTERS.fullmatch(file.path.name):
            groups.setdefault(int(match[3]), {})[match[2]] = file
    contents = {}
    for number, group in groups.items():
        if "clu" not in group or not group.keys() & {"res", "fet"}:
            lacking = "clu" if "clu" not in group else "res"
            raise InputError(
                f"{next(iter(group.values())).name} needs its .{lacking}.{number} file. Give both."
            )
        contents[f"all.clu.{number}"] = group["clu"].read().rstrip() + b"\n"
        contents[f"all.fet.{number}"] = _as_features(group)
    with _private_copy(name, "Klusters", contents) as folder:
        block = neo.io.KlustaKwikIO(str(folder / "all"), sampling_rate=1).read_block()
        trains = list(block.segments[0].spiketrains)
        samples, rows = end_to_end([np.asarray(train.magnitude) for train in trains])
        if np.isnan(samples).any():
            raise ValueError("a time is not a number")
    cluster = np.array([int(train.annotations["cluster"]) for train in trains])
    shank = np.array([int(train.annotations["group"]) for train in trains])
    names = [
        f"{own} / {number}" if len(groups) > 1 else str(number)
        for own, number in zip(shank, cluster, strict=True)
    ]
    # Klusters keeps artefacts in cluster 0, and what could not be sorted in cluster 1.
    quality = as_column([{0: "noise", 1: "mua"}.get(number, "good") for number in cluster.tolist()])
    return Experiment(
        name=name,
        times=Stated(samples, f"the spike times in {name}", "samples", _xml_rate(files)),
        cell=Labels(names, rows),
        trials=Running(),
        cell_columns={"shank": shank, "cluster": cluster, "quality": quality},
    )


def _as_features(group: Mapping[str, File]) -> bytes:
    """Neo reads times only from a .fet. A .res is one with no feature before the time."""
    text = group["res"].read() if "res" in group else group["fet"].read().partition(b"\n")[2]
    return b"\n".join([b"0", *(line.split()[-1] for line in text.splitlines() if line.strip())]) + b"\n"


def _xml_rate(files: Sequence[File]) -> float | None:
    for file in files:
        if file.path.suffix == ".xml" and (match := _XML_RATE.search(file.head(100_000))):
            return float(match[1]) or None
    return None
