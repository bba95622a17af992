import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def shared():
    """The folder of recordings and reference values that stands beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        report = pytest.fail if os.environ.get("CI") else pytest.skip
        report("the recordings and reference values in ../shared are absent")
    return folder


@pytest.fixture
def toy():
    """The estimator "parity", declared for one test."""
    import engine
    from engine.inference.contract import ESTIMATORS, PROCEDURES
    from tests.engine.estimators.toy import DECLARATION, parity_bits

    yield engine.estimator("parity", **DECLARATION)(parity_bits)
    del ESTIMATORS["parity"], PROCEDURES["parity_bits"]
