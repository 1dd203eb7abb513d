import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from rconsql.logic.depth import deep_recursion

pytest_plugins = ["tests.support.marks", "tests.support.quick", "tests.support.engines.fixtures"]

# RANDOM_SEED=7 gives the random tests other examples, for a long run by hand.
SEED = int(os.environ.get("RANDOM_SEED", "0"))

settings.register_profile(
    "seeded",
    derandomize=not SEED,
    deadline=None,
    # Shrinking a failure can take minutes. Run with --hypothesis-profile=default to have it.
    phases=[Phase.explicit, Phase.generate],
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    # As in the command line: the compiler's many objects make looking for cycles costly.
    gc.set_threshold(100_000)
    if SEED:
        config.option.hypothesis_seed = str(SEED)


def pytest_collection_finish():
    gc.freeze()  # The tests and the libraries live to the end.


@pytest.fixture(scope="session", autouse=True)
def _room_for_deep_rules():
    """The public functions make this room themselves, but many tests call what lies beneath."""
    with deep_recursion():
        yield


def require(present, reason):
    """Skip where something optional is missing, except in CI, where every test must run."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder with the public logs and the published results."""
    folder = ROOT.parent / "shared"
    require(folder.is_dir(), "the public logs are not in ../shared (see datasets/README.md)")
    return folder
