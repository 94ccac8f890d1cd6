"""Paths and markers that many tests share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FIVE_BUS = ROOT / "tests" / "data" / "five_bus"
OUTSIDE_DATA = Path(os.environ.get("BUSHFIRE_TEST_DATA", ROOT.parent / "shared" / "data"))

NO_OUTSIDE_DATA = "the optional outside networks and fires are absent"
needs_outside_data = pytest.mark.skipif(not OUTSIDE_DATA.is_dir(), reason=NO_OUTSIDE_DATA)
