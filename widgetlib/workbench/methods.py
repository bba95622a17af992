"""A methods paragraph that states the settings and cites the work behind them."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import engine
from engine.errors import quoted
from engine.recording import Recording
from widgetlib.workbench.calls import Call

_WORKS = {
    "Panzeri & Schultz 2001": "Panzeri S, Schultz SR (2001). Neural Computation 13:1311.",
    "Panzeri et al. 2001": "Panzeri S, Petersen RS, Schultz SR, Lebedev M, Diamond ME (2001). Neuron 29:769.",
    "Pola et al. 2003": "Pola G, Thiele A, Hoffmann K-P, Panzeri S (2003). Network 14:35.",
    "Pregowska et al. 2019": (
        "Pregowska A, Kaplan E, Szczepanski J (2019). International Journal of Neural Systems."
    ),
}
_METHODS = {
    "series_information": "the series expansion to second order (Panzeri & Schultz 2001)",
    "direct_information": "the direct estimate from response frequencies",
    "information_breakdown": (
        "the exact breakdown into linear, signal-similarity and correlational terms (Pola et al. 2003)"
    ),
    "spike_time_information": "the information in the time of the n-th spike (Panzeri et al. 2001)",
    "spike_presence_information": "the information in the presence of a spike (Panzeri et al. 2001)",
    "stimulus_specific_information": "stimulus-specific information (Panzeri et al. 2001)",
    "cross_correlogram": (
        "shuffle-corrected cross-correlograms and their coefficient over the central 20 ms (Pola et al. 2003)"
    ),
    "estimate_jumping": (
        "the jumping parameter of a two-state Markov chain, with Wilson intervals (Pregowska et al. 2019)"
    ),
    "time_course": "its time course",
    "information_by_bin_width": "its dependence on the bin",
    "analyze_population": "one estimate for each cell or pair of the whole recording (Pola et al. 2003)",
}
_DETAILS = {
    "step_ms": "steps of {:g} ms",
    "sliding_ms": "a sliding window of {:g} ms",
    "classes": "{} equipopulated classes",
    "method": "the {} method",
}


def methods_paragraph(recording: Recording, shared: Mapping[str, Any], calls: Sequence[Call]) -> str:
    trials = recording.trials_per_stimulus
    repeats = f"{trials.min()}" if trials.min() == trials.max() else f"{trials.min()} to {trials.max()}"
    start_ms, stop_ms = shared["window_ms"]
    methods = dict.fromkeys(_described(call, shared) for call in calls)
    sentences = [
        f"We analysed {'simulated ' * recording.simulated}spike trains of "
        f"cell{'s' * (len(shared['cells']) > 1)} {quoted(shared['cells'], 100)} "
        f"({recording.source or 'our recording'}) in response to {len(trials)} stimuli, with {repeats} "
        f"trials of each, from {start_ms:g} to {stop_ms:g} ms after stimulus onset, using Spikebits "
        f"{version('spikebits')}.",
        f"Responses were spike counts, or words of counts in {shared['bin_ms']:g} ms bins; trials without a "
        "spike were kept.",
        f"We computed {'; '.join(methods)}.",
        *_statistics(shared, calls),
    ]
    if warned := [call.name for call in calls if call.result.warnings]:
        sentences.append(f"[Before publishing, resolve or report the warnings on: {'; '.join(warned)}.]")
    paragraph = " ".join(sentences)
    return (
        "\n".join([paragraph, "", *(reference for name, reference in _WORKS.items() if name in paragraph)])
        + "\n"
    )


def _described(call: Call, shared: Mapping[str, Any]) -> str:
    details = [form.format(call.options[name]) for name, form in _DETAILS.items() if call.options.get(name)]
    if widths := call.options.get("bins_ms"):
        details.append(f"bins of {max(widths):g} down to {min(widths):g} ms")
    if call.options.get("bin_ms") not in (None, shared["bin_ms"]):
        details.append(f"bins of {call.options['bin_ms']:g} ms")
    if call.options.get("cells") not in (None, shared["cells"]):
        details.append(f"cells {quoted(call.options['cells'])}")
    if call.stimuli and len(call.stimuli) == 1:
        details.append(f"stimulus {quoted(call.stimuli)} alone")
    method = _METHODS[call.function.__name__]
    if call.leading:
        method = method.replace("its", "the") + " of " + _METHODS[call.leading[0].__name__].partition(" (")[0]
    return method + (f", with {' and '.join(details)}" if details else "")


def _statistics(shared: Mapping[str, Any], calls: Sequence[Call]) -> list[str]:
    sentences = []
    for name in dict.fromkeys(call.options["correction"] for call in calls if "correction" in call.options):
        entry = engine.CORRECTIONS["direct_information"][name]
        treatment = (
            "not corrected for sampling bias"
            if name == "none"
            else f'corrected for sampling bias by the "{name}" method'
        )
        sentences.append(
            f"Estimates were {treatment} ({entry.citation}): "
            f"{entry.description[0].lower()}{entry.description[1:]}"
        )
    if shared["interval"]:
        sentences.append(
            f"Intervals are {shared['interval']:.0%} confidence intervals, from the spread of the estimate "
            "between random disjoint halves of the trials (for correlograms, a jackknife over trials)."
        )
    if shared["permutations"]:
        sentences.append(
            f"P-values come from {shared['permutations']:,} permutations of the stimulus labels, and for "
            "stimulus-dependent correlation from shuffles within each stimulus; q-values control the false "
            "discovery rate across cells or pairs."
        )
    return [*sentences, f"The random seed was {shared['seed']}."]
