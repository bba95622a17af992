"""How much of a bound's shortfall is for want of trials, which two conditions need not share."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.caveats import Caveat
from engine.estimators.decoding.bound import decoder_of
from engine.inference import resampling
from engine.inference.request import Request
from engine.theory.terms import LN2

_SPLITS = 3
_LEAST_BITS, _LEAST_SHARE = 0.05, 0.3


def unequal_learning(
    sides: Sequence[Request], scores: Sequence[float], names: Sequence[str]
) -> Iterator[Caveat]:
    """Warn if what the decoder has still to learn could explain much of the difference of two scores."""
    missing = [still_to_learn(side, score) for side, score in zip(sides, scores, strict=True)]
    if abs(missing[0] - missing[1]) > max(_LEAST_BITS, _LEAST_SHARE * abs(scores[0] - scores[1])):
        harder = int(missing[1] > missing[0])
        yield Caveat(
            f"The two conditions are not equally easy to learn: with more trials the bound of "
            f"{names[harder]!r} may rise by about {missing[harder]:.2f} bit, and that of "
            f"{names[1 - harder]!r} by {missing[1 - harder]:.2f}. The difference and its p-value then say "
            "how much can be decoded from this many trials, and not which condition carries more. Use fewer "
            "cells or bins, or more trials.",
            "unequal_learning",
        )


def still_to_learn(request: Request, score: float) -> float:
    """What unlimited trials would add, if from half the trials on the score grows as n / (n + constant)."""
    rec, halves = request.rec, []
    for split in range(_SPLITS if rec.trials_per_stimulus.min() > 1 else 0):
        side = resampling.halved(rec.trial_stimulus, request.null.stretch, request.seed, split)
        for half in (request.on(rec.take(np.flatnonzero(side == each))) for each in (0, 1)):
            halves.append(decoder_of(half).bits(half.rec.trial_stimulus).mean())
            request.report()
    score, half_score = max(score, 0), max(float(np.mean(halves)), 0) if halves else 0
    # It cannot exceed the cost of fitting every mean response, which is half a nat for each.
    n_means = (len(rec.stimuli) - 1) * len(request.spikes.cells) * request.spikes.window.n_bins
    most = min(n_means / (2 * rec.n_trials * LN2), request.entropy - score)
    if 2 * half_score <= score or not score:
        return most
    return float(np.clip(score * (score - half_score) / (2 * half_score - score), 0, most))
