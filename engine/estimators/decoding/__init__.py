"""A lower bound on information from a decoder that is scored on held-out trials (Barber & Agakov 2003).

`features`, `lags` and `alignment` are read off the responses alone. Several cheap `_experts`, whose mean
responses `_shrinkage` cleans, score each trial; `_pooling` weighs them; and `decoder` nests them in `folds`.
docs/methods.md has the whole.
"""
