import os
import shutil

import pytest
from support import NO_OUTSIDE_DATA

# The tests already keep every core busy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_runtest_setup(item):
    if "glpk" in item.name and not shutil.which("glpsol"):
        pytest.skip("GLPK is not installed (Debian: apt install glpk-utils)")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI every solver and the browser are installed, so only the outside data may be missed."""
    report = yield
    if report.skipped and os.environ.get("CI") and NO_OUTSIDE_DATA not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"This test may not be skipped in CI: {report.longrepr}"
    return report
