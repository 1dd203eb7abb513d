"""Makes the compiler take one of its ways, whatever the size of the specification."""

from contextlib import contextmanager

import pytest

from rconsql.compiler import choices

STRATEGIES = ("direct", "tables")


@contextmanager
def counting(strategy, folded=False, narrowed=False):
    """With `folded`, deadlines and correlations go into the letters even if no other rule gains.

    With `narrowed`, the events that a formula cannot see are left out however few they are.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choices, "MOST_DIRECT_RULES", {"direct": 10**6, "tables": 0}[strategy])
        if folded:
            patch.setattr(choices, "_FEWEST_RULES", 0)
            patch.setattr(choices, "_FEWEST_OTHER_RULES", 0)
            patch.setattr(choices, "_MOST_VISIBLE_SHARE_OF_MANY", 0)
        if narrowed:
            patch.setattr(choices, "MOST_VISIBLE_SHARE", 1)
        yield
