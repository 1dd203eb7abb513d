"""Makes the compiler take one of its ways, whatever the size of the specification."""

from contextlib import contextmanager

import pytest

from rconsql.compiler import pipeline

STRATEGIES = ("direct", "tables")


@contextmanager
def counting(strategy, folded=False):
    """With `folded`, deadlines and correlations go into the letters even if no other rule gains."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "MOST_DIRECT_RULES", {"direct": 10**6, "tables": 0}[strategy])
        if folded:
            patch.setattr(pipeline, "_FEWEST_OTHER_RULES", 0)
        yield
