"""The decoders that most labs would write with scikit-learn, scored on held-out trials.

Each gives bits, from `counts[trial, cell, bin]` of equally likely stimuli.
"""

import warnings
from typing import Any

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC


def logistic_bound(counts: np.ndarray, labels: np.ndarray) -> float:
    return _bound(LogisticRegressionCV(scoring="neg_log_loss"), counts, labels, floor=0)


def svm_bound(counts: np.ndarray, labels: np.ndarray) -> float:
    machine = GridSearchCV(SVC(), {"C": [1, 10]}, cv=3)
    return _bound(_calibrated(machine), counts, labels, floor=1 / len(labels))


def forest_bound(counts: np.ndarray, labels: np.ndarray) -> float:
    return _bound(_calibrated(RandomForestClassifier(random_state=0)), counts, labels, floor=1 / len(labels))


def _calibrated(classifier: Any) -> Any:
    return CalibratedClassifierCV(classifier, cv=3, ensemble=False)


def _bound(classifier: Any, counts: np.ndarray, labels: np.ndarray, floor: float) -> float:
    """The `floor` is the share of the prior in each posterior, as in our own decoder."""
    model = make_pipeline(StandardScaler(), classifier)
    roots, folds = np.sqrt(counts.reshape(len(counts), -1)), StratifiedKFold(10, shuffle=True, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        posteriors = cross_val_predict(model, roots, labels, cv=folds, method="predict_proba")
    ratios = posteriors[np.arange(len(labels)), labels] * posteriors.shape[1]
    return float(np.log2((1 - floor) * ratios + floor).mean())
