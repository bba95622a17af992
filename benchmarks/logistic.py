"""The decoder that most labs would write: scikit-learn's logistic regression, scored on held-out trials."""

import warnings

import numpy as np
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


def logistic_bound(counts: np.ndarray, labels: np.ndarray) -> float:
    """In bits, from `counts[trial, cell, bin]` of equally likely stimuli."""
    model = make_pipeline(StandardScaler(), LogisticRegressionCV(scoring="neg_log_loss"))
    roots, folds = np.sqrt(counts.reshape(len(counts), -1)), StratifiedKFold(10, shuffle=True, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        posteriors = cross_val_predict(model, roots, labels, cv=folds, method="predict_proba")
    return float(np.log2(posteriors[np.arange(len(labels)), labels] * posteriors.shape[1]).mean())
