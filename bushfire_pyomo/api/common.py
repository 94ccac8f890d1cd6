"""Steps that the commands share: reading the fire, and publishing results."""

from collections.abc import Callable
from dataclasses import replace

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.io.fires.read import Paths, fire_paths, read_fire
from bushfire_pyomo.io.fires.times.timing import TIME_FIELD_UNUSED
from bushfire_pyomo.io.results.folder import Results, write_json
from bushfire_pyomo.io.results.geojson import RISK_FILE, risk_geojson

FireSource = Paths | Observations | None
Progress = Callable[[int, int], object]  # called with how many steps are done, and of how many


def observed_fire(case: Case, fire: FireSource, until: str | None = None) -> tuple[Case, Observations | None]:
    """The fire given, else the case's own, else None. The case comes back naming the file that was read."""
    if isinstance(fire, Observations):
        return case, fire
    if fire is None and not case.settings.observations.files:
        if until is not None:
            raise InputError("--at needs an observed fire. Give --fire, or leave --at out.")
        return case, None
    observations = read_fire(fire, case, until)
    # The setting is for another file than this one, so the stored settings must not hold it to that.
    other_field = TIME_FIELD_UNUSED in observations.notes and [
        path.is_file() for path in fire_paths(fire, case)
    ] == [True]
    return naming_fire(case, fire, **({"time_field": None} if other_field else {})), observations


def naming_fire(case: Case, fire: Paths | None, **others: None) -> Case:
    files = tuple(str(path.resolve()) for path in fire_paths(fire, case))
    section = case.settings.observations.model_copy(
        update={"file": files if len(files) > 1 else files[0], **others}
    )
    return replace(case, settings=case.settings.model_copy(update={"observations": section}))


def publish(results: Results) -> Results:
    """Adds the report to a folder of results, and the GeoJSON where there is a map of the Earth."""
    from bushfire_pyomo.report.page import write_report  # Matplotlib is slow to import

    assert results.folder is not None
    if "risks" in results.tables and results.summary["map"]["geographic"]:
        write_json(results.folder / RISK_FILE, risk_geojson(results))
    write_report(results)
    return results
