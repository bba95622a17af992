"""Closed forms: the information of a model whose moments or probabilities are known exactly."""
