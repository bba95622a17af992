"""A methods paragraph that states the settings and cites the work behind them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import engine
from engine.errors import quoted
from engine.recording import Recording
from engine.results.sweep import CellMap
from widgetlib.workbench.calls import Call

_WORKS = {
    "Barber & Agakov 2003": (
        "Barber D, Agakov F (2003). Advances in Neural Information Processing Systems 16."
    ),
    "Maris & Oostenveld 2007": "Maris E, Oostenveld R (2007). Journal of Neuroscience Methods 164:177.",
    "Panzeri & Schultz 2001": "Panzeri S, Schultz SR (2001). Neural Computation 13:1311.",
    "Panzeri et al. 2001": "Panzeri S, Petersen RS, Schultz SR, Lebedev M, Diamond ME (2001). Neuron 29:769.",
    "Pola et al. 2003": "Pola G, Thiele A, Hoffmann K-P, Panzeri S (2003). Network 14:35.",
    "Pregowska et al. 2019": (
        "Pregowska A, Kaplan E, Szczepanski J (2019). International Journal of Neural Systems."
    ),
}
_METHODS = {
    "information": "the mutual information between stimulus and response",
    "information_map": "the information of each cell",
    "decoded_information": "a decoder's lower bound and confusion matrix",
    "timing_gain": "the information that timing adds to the count",
    "information_by_cell_count": "the mean lower bound over random subsets of the cells",
    "noise_correlation_effect": "the bound with cells shuffled within stimuli, and ignoring correlation",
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
    "decoded": "those of lower bounds from the spread of the held-out trials' scores",
    None: "those of information from its spread between random disjoint halves of the trials",
}
_TESTS = {
    "timing_gain": "for the gain of timing, of spike trains among trials with the same count",
    "noise_correlation_effect": "for the effect of correlation, of each cell's trials within a stimulus",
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
    cells, event = calls[0].options["cells"], recording.selection.aligned_on
    about = recording.selection.as_dict().get("stimulus_from")
    variants: dict[str, dict[str, None]] = {}
    for call in calls:
        variants.setdefault(_method(call), {})[_variant(call, cells, recording.stimuli)] = None
    methods = [f"We computed {method} for {_listed(list(each))}." for method, each in variants.items()]
    sentences = [
        f"We analysed {'simulated ' * recording.simulated}spike trains "
        f"({recording.source or 'our recording'}) from {start_ms:g} to {stop_ms:g} ms relative to "
        f"{f'the event {event!r}' if event else 'the time zero of each trial'}, with Spikebits "
        f"{engine.__version__}.",
        *(f"We kept the {phrase}." for phrase in recording.selection.kept),
        f"The stimuli{f', by {about},' if about else ''} were {quoted(recording.stimuli, 100)}, with "
        f"{repeats} trials of each; trials without a spike were kept.",
        "Unless stated otherwise, we took "
        f"{_cells(cells) if cells else f'all {len(recording.cells):,} cells'}.",
        *_unobserved(calls),
        *methods,
        *_choice(calls),
        *_corrections(calls),
        *_statistics(calls),
    ]
    if recording.notes:
        sentences.append(f"[On reading the data: {' '.join(recording.notes)}]")
    if warned := [call.name for call in calls if _has_warnings(call.result, recording.notes)]:
        sentences.append(f"[Before publishing, resolve or report the warnings on: {'; '.join(warned)}.]")
    paragraph = " ".join(sentences)
    references = [reference for name, reference in _WORKS.items() if name in paragraph]
    return "\n".join([paragraph, "", *references]) + "\n"


def _method(call: Call) -> str:
    name = (call.function, *call.leading)[-1].__name__
    if "each" in call.options:
        name = (
            "information" if call.options.get("estimator") == "information" else _EACH[call.options["each"]]
        )
    return _METHODS.get(name, name)


def _methods_of(call: Call) -> set[str | None]:
    """Whether its results were "direct" or "decoded", where the estimator chose."""
    if isinstance(call.result, CellMap):
        return {"decoded" if bound else "direct" for bound in call.result.lower_bound.flat}
    parts = getattr(call.result, "__dict__", {})
    return {
        getattr(each, "method", None) for each in parts.get("results") or parts.get("rows") or [call.result]
    }


def _choice(calls: Sequence[Call]) -> Iterator[str]:
    used = set().union(*map(_methods_of, calls))
    if "direct" in used:
        yield (
            "Where responses recurred often enough, information was estimated from their frequencies, with "
            f"the debiased correction [{engine.CORRECTIONS['direct_information']['debiased'].citation}]."
        )
    if "decoded" in used:
        yield (
            "Values given as 'at least' are lower bounds: the mean log ratio of posterior to prior, from a "
            "decoder scored on held-out trials (Barber & Agakov 2003). A difference of bounds is not a bound."
        )


def _unobserved(calls: Sequence[Call]) -> Iterator[str]:
    kept = (phrase for call in calls for phrase in getattr(call.result, "selection", {}).get("kept", ()))
    if observed := list(dict.fromkeys(phrase for phrase in kept if "were observed" in phrase)):
        yield (
            "Each analysis used only the "
            f"{observed[0] if len(observed) == 1 else observed[0].partition(' (')[0]}."
        )


def _variant(call: Call, usual_cells: Sequence[str] | None, stimuli: tuple[str, ...]) -> str:
    options = call.options
    if widths := options.get("bins_ms"):
        code = f"bins of {max(widths):g} down to {min(widths):g} ms"
    elif call.function is engine.spike_presence_information:
        code = "the whole window"
    else:
        code = f"{options['bin_ms']:g} ms bins" if options.get("bin_ms") else "spike counts"
    details = [form.format(options[name]) for name, form in _DETAILS.items() if options.get(name)]
    if "each" in options:
        details.append(f"each {options['each']} of {_cells(options['cells'])}")
    elif tuple(options["cells"] or ()) != tuple(usual_cells or ()):
        details.append(_cells(options["cells"]))
    if call.stimuli not in (None, stimuli):
        details.append(f"stimulus {quoted(call.stimuli or ())} alone")
    return f"{code} ({', '.join(details)})" if details else code


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _cells(cells: Sequence[str] | None) -> str:
    return f"cell{'s' * (len(cells) > 1)} {quoted(cells, 100)}" if cells else "all the cells"


def _corrections(calls: Sequence[Call]) -> Iterator[str]:
    methods: dict[str, dict[str, None]] = {}
    for call in (call for call in calls if call.options.get("correction")):
        methods.setdefault(call.options["correction"], {})[_method(call).partition(" (")[0]] = None
    for name, corrected in methods.items():
        entry = engine.CORRECTIONS["direct_information"][name]
        scope = f"For {' and '.join(corrected)}, sampling" if len(methods) > 1 else "Sampling"
        treatment = "was not corrected" if name == "none" else f'was corrected by the "{name}" method'
        yield f"{scope} bias {treatment} [{entry.citation}]. {entry.description}"


def _statistics(calls: Sequence[Call]) -> Iterator[str]:
    def used(option: str, wordings: Mapping[str | None, str]) -> tuple[Any, str]:
        asking = [call for call in calls if call.options.get(option)]
        how = dict.fromkeys(
            wordings.get(call.function.__name__) or wordings.get(method, wordings[None])
            for call in asking
            for method in sorted(_methods_of(call), key=str)
        )
        return sorted({call.options[option] for call in asking}), "; ".join(how)

    levels, how = used("interval", _INTERVALS)
    if levels:
        yield (
            f"Where given, confidence intervals are at {_listed([f'{level:.0%}' for level in levels])}: "
            f"{how}."
        )
    permutations, how = used("permutations", _TESTS)
    if permutations:
        yield f"P-values come from {' or '.join(f'{n:,}' for n in permutations)} permutations: {how}."
        tested = [call for call in calls if call.options.get("permutations")]
        if families := [
            *dict.fromkeys(f"across the {c.options['each']}s" for c in tested if "each" in c.options)
        ]:
            yield f"Q-values are Benjamini-Hochberg adjusted {_listed(families)}."
        if any(call.leading for call in tested):
            yield (
                "Over windows and bin widths, adjusted p-values and clusters compare with the largest value "
                "of each permutation (Maris & Oostenveld 2007)."
            )
    if seeds := [call.options["seed"] for call in calls if "seed" in call.options]:
        yield f"The random seed was {seeds[0]}."


def _has_warnings(result: Any, notes: Sequence[str]) -> bool:
    return any(set(each.warnings) - set(notes) for each in (result, *getattr(result, "rows", ())))
