"""How many random cases a property test gets."""

import math
import os


def seeds(count):
    """A quarter, to keep the tests quick; all with PIPELINE_TEST_THOROUGH set."""
    return range(count if os.environ.get("PIPELINE_TEST_THOROUGH") else math.ceil(count / 4))
