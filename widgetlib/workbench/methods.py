"""A methods paragraph that states the settings and cites the work behind them."""

from collections.abc import Iterator, Mapping, Sequence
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
    "spike_time_information": "the information in the time of one spike (Panzeri et al. 2001)",
    "spike_presence_information": "the information in the presence of a spike (Panzeri et al. 2001)",
    "stimulus_specific_information": "stimulus-specific information (Panzeri et al. 2001)",
    "cross_correlogram": (
        "shuffle-corrected cross-correlograms and their coefficient over the central 20 ms (Pola et al. 2003)"
    ),
    "estimate_jumping": ("the jumping parameter of a two-state Markov chain (Pregowska et al. 2019)"),
}
_EACH = {"cell": "direct_information", "pair": "information_breakdown"}
_DETAILS = {
    "nth": "spike {}",
    "step_ms": "over time, in steps of {:g} ms",
    "sliding_ms": "in a sliding window of {:g} ms",
    "classes": "{} equipopulated classes",
    "method": "by the {} method",
}
# How the intervals and the tests of a function are made, where that is not as for the estimators.
_INTERVALS = {
    "cross_correlogram": "those of correlation coefficients from a jackknife over trials",
    "estimate_jumping": "those of s and p from Wilson's score intervals",
    None: "those of information from its spread between random disjoint halves of the trials",
}
_TESTS = {
    "cross_correlogram": (
        "for correlation coefficients, of the pairing of two cells' trials within a stimulus"
    ),
    None: (
        "for information, of the stimulus labels (for stimulus-dependent correlation, of the trials within "
        "a stimulus)"
    ),
}


def methods_paragraph(recording: Recording, calls: Sequence[Call]) -> str:
    """Every statement is drawn from the calls, so that it holds for the results that were saved."""
    trials, (start_ms, stop_ms) = recording.trials_per_stimulus, calls[0].options["window_ms"]
    repeats = f"{trials.min()}" if trials.min() == trials.max() else f"{trials.min()} to {trials.max()}"
    cells = next((call.options["cells"] for call in calls if call.options["cells"]), None)
    variants: dict[str, dict[str, None]] = {}
    for call in calls:
        variants.setdefault(_method(call), {})[_variant(call, cells, recording.stimuli)] = None
    methods = [f"We computed {method} for {_listed(list(each))}." for method, each in variants.items()]
    sentences = [
        f"We analysed {'simulated ' * recording.simulated}spike trains "
        f"({recording.source or 'our recording'}) from {start_ms:g} to {stop_ms:g} ms after stimulus onset, "
        f"with Spikebits {version('spikebits')}.",
        f"The stimuli were {quoted(recording.stimuli, 100)}, with {repeats} trials of each; trials without "
        "a spike were kept.",
        *[f"Unless stated otherwise, we took {_cells(cells)}."] * bool(cells),
        *methods,
        *_corrections(calls),
        *_statistics(calls),
    ]
    if warned := [call.name for call in calls if _has_warnings(call.result)]:
        sentences.append(f"[Before publishing, resolve or report the warnings on: {'; '.join(warned)}.]")
    paragraph = " ".join(sentences)
    references = [reference for name, reference in _WORKS.items() if name in paragraph]
    return "\n".join([paragraph, "", *references]) + "\n"


def _method(call: Call) -> str:
    return _METHODS[_EACH.get(call.options.get("each", ""), (call.function, *call.leading)[-1].__name__)]


def _variant(call: Call, usual_cells: Sequence[str] | None, stimuli: tuple[str, ...]) -> str:
    options = call.options
    if widths := options.get("bins_ms"):
        code = f"bins of {max(widths):g} down to {min(widths):g} ms"
    elif call.function is engine.spike_presence_information:
        code = "the whole window"
    else:
        code = f"{options['bin_ms']:g} ms bins" if options["bin_ms"] else "spike counts"
    details = [form.format(options[name]) for name, form in _DETAILS.items() if options.get(name)]
    if "each" in options:
        details.append(f"each {options['each']} of the recording")
    elif tuple(options["cells"]) != tuple(usual_cells or ()):
        details.append(_cells(options["cells"]))
    if call.stimuli not in (None, stimuli):
        details.append(f"stimulus {quoted(call.stimuli or ())} alone")
    return f"{code} ({', '.join(details)})" if details else code


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _cells(cells: Sequence[str] | None) -> str:
    return f"cell{'s' * (len(cells or ()) > 1)} {quoted(cells or (), 100)}"


def _corrections(calls: Sequence[Call]) -> Iterator[str]:
    methods: dict[str, dict[str, None]] = {}
    for call in (call for call in calls if "correction" in call.options):
        methods.setdefault(call.options["correction"], {})[_method(call).partition(" (")[0]] = None
    for name, corrected in methods.items():
        entry = engine.CORRECTIONS["direct_information"][name]
        scope = f"For {' and '.join(corrected)}, sampling" if len(methods) > 1 else "Sampling"
        treatment = "was not corrected" if name == "none" else f'was corrected by the "{name}" method'
        yield f"{scope} bias {treatment} [{entry.citation}]. {entry.description}"


def _statistics(calls: Sequence[Call]) -> Iterator[str]:
    def used(option: str, wordings: Mapping[str | None, str]) -> tuple[Any, str]:
        asking = [call for call in calls if call.options.get(option)]
        how = dict.fromkeys(wordings.get(call.function.__name__, wordings[None]) for call in asking)
        return asking[0].options[option] if asking else None, "; ".join(how)

    level, how = used("interval", _INTERVALS)
    if level:
        yield f"Where given, confidence intervals are at {level:.0%}: {how}."
    permutations, how = used("permutations", _TESTS)
    if permutations:
        yield f"P-values come from {permutations:,} permutations: {how}."
        if any("each" in call.options for call in calls):
            yield "Q-values are Benjamini-Hochberg adjusted across the cells, and across the pairs."
    if seeds := [call.options["seed"] for call in calls if "seed" in call.options]:
        yield f"The random seed was {seeds[0]}."


def _has_warnings(result: Any) -> bool:
    return any(each.warnings for each in (result, *getattr(result, "rows", ())))
