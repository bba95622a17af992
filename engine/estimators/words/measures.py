"""Direct information and its exact breakdown for many groups of cells at once; one call is one group."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from engine.errors import LimitError, quoted
from engine.estimators.words._counting import (
    NOISE_ENTROPY,
    permutations_reaching,
    word_information,
    word_symbols,
)
from engine.estimators.words._debiased import debiased_information
from engine.estimators.words._independent import (
    FIXED_DESIGN,
    PLUG_IN,
    RANDOM_DESIGN,
    independent_entropies,
    independent_pair_entropies,
)
from engine.inference import resampling
from engine.inference._random import shuffled_rows
from engine.inference.nulls import Pairing
from engine.inference.request import Request
from engine.inference.resampling import CENTRING, PERMUTING, WITHIN_STIMULUS, seed_for
from engine.recording.responses import Ints
from engine.results.types import Floats
from engine.theory.terms import LN2

MAX_BREAKDOWN_CELLS = 12
MAX_PRODUCT = 4_000_000
MAX_PRODUCT_TERMS = 50_000_000
SHUFFLES = 10
WORD_SHUFFLES = 10
COR_DEP_SHUFFLES = 100
_GROUPS_AT_ONCE = 256
_SMALL_TABLE = 10_000


@functools.lru_cache(maxsize=4)
def log_table(n_trials: int) -> Floats:
    """ln k for every count that can occur, with 0 for k = 0."""
    return np.log(np.maximum(np.arange(n_trials + 1), 1))


def debiased_total(symbols: Ints, labellings: Ints, n_stimuli: int) -> float:
    """Bits in the word of all the `symbols`. The first labelling is the true one, and the rest shuffle it."""
    code = symbols, symbols.max(axis=1) + 1, np.arange(len(symbols))[None]
    return float(debiased_information(*code, labellings, n_stimuli, log_table(symbols.shape[1])).sum() / LN2)


class Words:
    """The `Measure` of direct information: a row for each group, of each stimulus's share.

    `symbols[column, trial]` holds the same number of columns for each cell of the request, and a row of
    `groups` lists positions among those cells. The default is one group of them all.
    """

    def __init__(self, request: Request, symbols: Ints, groups: Ints | None = None) -> None:
        groups = np.arange(len(request.spikes.cells))[None] if groups is None else groups
        self.request, self.symbols, self.groups = request, symbols, groups
        self.n_stimuli, self.logs = len(request.rec.stimuli), log_table(request.rec.n_trials)
        self.sizes = symbols.max(axis=1) + 1
        self.width = len(symbols) // len(request.spikes.cells)
        self.columns = (groups[:, :, None] * self.width + np.arange(self.width)).reshape(len(groups), -1)

    def plug_in(self, labellings: Ints) -> Floats:
        return self.table(labellings)[..., : self.n_stimuli]

    def corrected(self, correction: str, labels: Ints, seed: int) -> Floats:
        if correction == "debiased":
            rest = resampling.with_shuffles(labels, seed, SHUFFLES), self.n_stimuli, self.logs
            return self.spread(lambda part: debiased_information(self.symbols, self.sizes, part, *rest))
        shares = self.table(labels[None], analytic=True)[0, :, : self.n_stimuli]
        if correction == "shuffled_words" and self.columns.shape[1] > 1:
            shares += self._shuffled_excess(labels, seed)[:, None] / self.n_stimuli
        return shares

    def terms(self, shares: Floats) -> dict[str, Floats]:
        return {"total": shares.sum(axis=-1) / LN2}

    def statistic(self, labellings: Ints) -> Floats:
        return self.terms(self.plug_in(labellings))["total"]

    def p_values(self) -> Floats:
        request, seed = self.request, seed_for(self.request.seed, PERMUTING)
        if not request.null.is_free:
            return resampling.permutation_test(request, self.statistic)
        given = request.rec.trial_stimulus, self.n_stimuli, self.logs, seed

        def reaching(chunk: range, part: Ints) -> Ints:
            return permutations_reaching(
                word_symbols(self.symbols, self.sizes, part), *given, chunk.start, chunk.stop
            )

        chunks = request.chunks(request.permutations)
        reached = np.sum([self.spread(functools.partial(reaching, chunk)) for chunk in chunks], axis=0)
        return resampling.p_value(reached, request.permutations)

    def table(self, labellings: Ints, *, analytic: bool = False, symbols: Ints | None = None) -> Floats:
        """`word_information` of every group, for the code or for a surrogate of it."""
        code, rest = self.symbols if symbols is None else symbols, (self.n_stimuli, self.logs, analytic)
        return self.spread(lambda part: word_information(code, self.sizes, part, labellings, *rest), axis=1)

    def spread(self, work: Callable[[Ints], Any], rows: Ints | None = None, axis: int = 0) -> Any:
        """Run `work` on the groups' columns (or on `rows`) in pieces, between which the caller may cancel."""
        rows = self.columns if rows is None else rows
        if len(rows) <= _GROUPS_AT_ONCE:
            return work(rows)
        done = []
        for first in range(0, len(rows), _GROUPS_AT_ONCE):
            done.append(work(rows[first : first + _GROUPS_AT_ONCE]))
            self.request.report()
        return np.concatenate(done, axis=axis)

    def _shuffled_excess(self, labels: Ints, seed: int) -> Floats:
        """H_sh(R | S) - H_ind(R | S), which is zero but for a bias like that of H(R | S)."""
        # Streams are named after the recording's cells, so a group's result does not depend on its company.
        parts = (self.request.spikes.cells[:, None] * self.width + np.arange(self.width)).ravel()
        shuffled = np.zeros(len(self.groups))
        for number in range(WORD_SHUFFLES):
            symbols = shuffled_rows(self.symbols, parts, labels, seed_for(seed, WITHIN_STIMULUS), number)
            shuffled += self.table(labels[None], analytic=True, symbols=symbols)[0, :, NOISE_ENTROPY]
            self.request.report()
        each = np.arange(len(self.symbols))[:, None]
        alone = word_information(
            self.symbols, self.sizes, each, labels[None], self.n_stimuli, self.logs, True
        )
        return shuffled / WORD_SHUFFLES - alone[0, self.columns, NOISE_ENTROPY].sum(axis=1)


class WordBreakdown:
    """The `Measure` of the exact breakdown: a row for each group, of its four terms.

    The total and the linear term are direct informations under the same correction, so they agree with
    `direct_information`, and cor_dep is what the other three terms leave of the total.
    """

    def __init__(self, joint: Words) -> None:
        self.request, self.joint, self.groups = joint.request, joint, joint.groups
        self.alone = Words(joint.request, joint.symbols, np.arange(len(joint.request.spikes.cells))[:, None])
        self.words = word_symbols(joint.symbols, joint.sizes, self.alone.columns)
        self.sizes = self.words.max(axis=1) + 1
        self._check_size()

    def plug_in(self, labellings: Ints) -> Floats:
        return self._split(
            self.joint.plug_in(labellings), self.alone.plug_in(labellings), labellings, PLUG_IN
        )

    def corrected(self, correction: str, labels: Ints, seed: int) -> Floats:
        joint, alone = (words.corrected(correction, labels, seed)[None] for words in (self.joint, self.alone))
        return self._split(
            joint, alone, labels[None], FIXED_DESIGN if correction == "debiased" else RANDOM_DESIGN
        )[0]

    def terms(self, values: Floats) -> dict[str, Floats]:
        names = "linear", "signal_similarity", "cor_ind", "cor_dep"
        return dict(zip(names, values.T / LN2, strict=True)) | {"total": values.sum(axis=-1) / LN2}

    def cor_dep_p_values(self, pairing: Pairing) -> Floats:
        """Test cor_dep against surrogates in which each cell's words are shuffled within each stimulus.

        The plug-in term also grows with correlation that tells nothing, which the surrogates lack. So data
        and surrogates are each measured in standard deviations of their own term under shuffled labels.
        """
        request = self.request
        labels, seed = request.rec.trial_stimulus[None], seed_for(request.seed, WITHIN_STIMULUS)
        shuffled = resampling.shuffled_labels(
            labels[0], seed_for(request.seed, CENTRING), range(COR_DEP_SHUFFLES)
        )

        def independent(number: int) -> Ints:
            if pairing.is_free:
                return shuffled_rows(self.words, request.spikes.cells, labels[0], seed, number)
            # Each cell of the recording has its own shifts, so a group's test does not depend on its company.
            cell, trial = np.indices(self.words.shape)
            moved = pairing.shifted_apart(
                trial, request.spikes.cells[cell], np.random.default_rng([seed, number])
            )
            return self.words[cell, moved]

        chance = np.empty((2, COR_DEP_SHUFFLES, len(self.groups)))
        for chunk in request.chunks(COR_DEP_SHUFFLES, counted=False):
            chance[0, chunk] = self._cor_dep(self.words, shuffled[chunk])
            chance[1, chunk] = [self._cor_dep(independent(n), shuffled[n, None])[0] for n in chunk]
        # Along the last axis, a group's sums do not depend on its company.
        chance = np.ascontiguousarray(chance.transpose(0, 2, 1))
        centre, scale = chance.mean(axis=2), chance.std(axis=2) + 1e-4 / labels.size
        observed = self._cor_dep(self.words, labels)[0]
        bar = centre[1] + (observed - centre[0]) * scale[1] / scale[0]
        # What each cell carries alone is the same in every surrogate.
        bar += self._joint_part(self.words, labels)[0] - observed
        return resampling.surrogate_test(
            request, bar, lambda chunk: np.array([self._joint_part(independent(n), labels)[0] for n in chunk])
        )

    def _cor_dep(self, words: Ints, labellings: Ints) -> Floats:
        """[labelling, group]: the plug-in term, for the cells' words or for a surrogate of them."""
        cells = self.alone.groups
        alone = (
            self._information(words, cells, labellings)
            - self._entropies(words, cells, labellings, PLUG_IN)[..., 0]
        )
        return np.asarray(self._joint_part(words, labellings) - alone[:, self.groups].sum(axis=2))

    def _joint_part(self, words: Ints, labellings: Ints) -> Floats:
        """I - chi, which is cor_dep but for each cell's own noise entropy."""

        def work(part: Ints) -> Floats:
            return (
                self._information(words, part, labellings)
                - self._entropies(words, part, labellings, PLUG_IN)[..., 1]
            )

        return np.asarray(self.joint.spread(work, self.groups, axis=1))

    def _information(self, words: Ints, groups: Ints, labellings: Ints) -> Floats:
        n_stimuli, logs = self.joint.n_stimuli, self.joint.logs
        found = word_information(words, self.sizes, groups, labellings, n_stimuli, logs, False)
        return np.asarray(found[..., :n_stimuli].sum(axis=2))

    def _entropies(self, words: Ints, groups: Ints, labellings: Ints, bias: int) -> Floats:
        found = np.empty((len(labellings), len(groups), 2))
        small = self.sizes[groups].prod(axis=1) * self.joint.n_stimuli <= _SMALL_TABLE
        small &= groups.shape[1] == 2
        for kernel, chosen in (independent_pair_entropies, small), (independent_entropies, ~small):
            if chosen.any():
                found[:, chosen] = kernel(
                    words, self.sizes, groups[chosen], labellings, self.joint.n_stimuli, bias
                )
        return found

    def _split(self, joint: Floats, alone: Floats, labellings: Ints, bias: int) -> Floats:
        def entropies(part: Ints) -> Floats:
            return self._entropies(self.words, part, labellings, bias)

        together = self.joint.spread(entropies, self.groups, axis=1)
        h_ind, chi = together[..., 0], together[..., 1]
        linear = similarity = np.zeros_like(h_ind)
        informations, singles = alone.sum(axis=2), entropies(self.alone.groups)[..., 0]
        for cells in self.groups.T:
            linear, similarity = linear + informations[:, cells], similarity - singles[:, cells]
        cor_dep = joint.sum(axis=2) - linear - similarity - chi
        return np.stack([linear, similarity + h_ind, chi - h_ind, cor_dep], axis=2)

    def _check_size(self) -> None:
        products = self.sizes[self.groups].prod(axis=1, dtype=np.float64)
        limit = min(MAX_PRODUCT, MAX_PRODUCT_TERMS // self.joint.n_stimuli)
        if products.max() > limit:
            names = self.request.settings(self.groups[products.argmax()])["cells"]
            raise LimitError(
                f"The responses of cells {quoted(names)} combine in {products.max():.3g} ways, and the limit "
                f"is {limit:,}. Choose fewer cells or wider bins, or group the counts with classes=4."
            )


def check_breakdown_cells(n_cells: int) -> None:
    if n_cells > MAX_BREAKDOWN_CELLS:
        raise LimitError(
            f"The breakdown sums over every combination of the responses of {n_cells} cells, and the limit "
            f"is {MAX_BREAKDOWN_CELLS} cells. Choose fewer cells, or use series_information."
        )
