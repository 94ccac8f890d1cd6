import os
import shutil

import pytest
from support import NO_OUTSIDE_DATA

# The tests already keep every core busy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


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
