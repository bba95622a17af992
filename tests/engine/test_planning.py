import numpy as np
import pytest

from engine import models, planning


def test_the_trials_needed_for_a_mean_count_follow_the_square_root_law():
    model = models.PoissonCells(models.Rates(("steady",), np.full((1, 1, 1), 4.0), 1000))

    def estimate(recording):
        return {"count": recording.n_spikes / recording.n_trials}

    early, late = planning.rehearse(model.simulate, estimate, [16, 64, 256], [3, 400])
    assert (early.experiments, late.experiments) == (3, 400)
    assert late.mean("count") == pytest.approx([4] * 3, abs=0.08)
    assert late.trials_needed("count", 4, tolerance=0.2) == pytest.approx(4 / 0.2**2, rel=0.2)
    assert late.trials_needed("count", 4, tolerance=0.01) is None
    assert late.trials_needed("count", 4, tolerance=2) == 16
