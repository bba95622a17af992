"""A whole estimator in one file, as the manual's recipe has it. The fixture `toy` declares it."""

import numpy as np
from scipy.stats import entropy

DECLARATION = {
    "describe": "the information in the parity of the count (Shannon 1948)",
    "cites": ["Shannon CE (1948). Bell System Technical Journal 27:379."],
    "menu": "odd or even",
}


def parity_bits(rec, *, window_ms, cells=None, modulus=2):
    remainder = rec.counts(window_ms, cells=cells).sum(axis=(1, 2)) % modulus
    table = np.zeros((len(rec.stimuli), modulus))
    np.add.at(table, (rec.trial_stimulus, remainder), 1)
    return float((entropy(table.sum(0)) + entropy(table.sum(1)) - entropy(table.ravel())) / np.log(2))
