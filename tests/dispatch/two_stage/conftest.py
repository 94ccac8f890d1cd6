import pytest

from bushfire_pyomo.dispatch.models import recourse


@pytest.fixture(params=["cuts", "copies"])
def method(request, monkeypatch):
    """Every `recourse` planner in the test uses this one, however many states there are."""
    for limit in ("COPIED_VARIABLES", "COPIED_WITH_GUROBI"):
        monkeypatch.setattr(recourse, limit, 0 if request.param == "cuts" else 10**9)
    return request.param
