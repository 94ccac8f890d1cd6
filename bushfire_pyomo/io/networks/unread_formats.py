"""The formats that we know of and do not read, each with the way to convert it."""

from collections.abc import Mapping

_PANDAPOWER = "Convert it with pandapower's {}, and give the net or its to_json file."
_POWSYBL = "Load it with pypowsybl, and save it with the format MATPOWER."
_AS_RAW = "Save it from there as a PSS/E RAW file."
_FEEDER = "Only balanced networks are planned. Give its balanced equivalent as plain tables."
_BY_SUFFIX = {
    ".p .pkl .pickle": (
        "a pickle",
        "Beware: a pickle can run any code. If you trust it, load it with pandapower and use to_json.",
    ),
    ".sav": ("a saved case of PSS/E or PSLF", "Save it as RAW there."),
    ".dyr .dyd .seq .sld .pwd": ("dynamics, sequence data or a diagram", "Give the power-flow case itself."),
    ".xml .rdf .cim": ("CIM or CGMES, by its name", _PANDAPOWER.format("from_cim")),
    ".zip": ("an archive", "Unpack it. If it is CGMES, convert it with pandapower's from_cim."),
    ".uct .ucte": ("UCTE-DEF", _PANDAPOWER.format("from_ucte")),
    ".pfd .dgs .dz": ("a project of DIgSILENT PowerFactory", _PANDAPOWER.format("from_pfd")),
    ".xiidm .iidm .jiidm .biidm": ("PowSyBl's IIDM", _POWSYBL),
    ".cdf .cf": ("IEEE Common Data Format", "Convert it with MATPOWER's cdf2mpc."),
    ".py": ("a Python script, such as a PYPOWER case", _PANDAPOWER.format("from_ppc")),
    ".h5 .hdf5": ("HDF5, as PyPSA may save it", "Open it in PyPSA, and save it with export_to_netcdf."),
    ".sqlite .db": ("a database, as pandapower may save it", "Load it with from_sqlite, and use to_json."),
    ".gridcal .veragrid .ejson3": ("a case of VeraGrid (GridCal)", _AS_RAW),
    ".sin": ("a case of PSS SINCAL", _AS_RAW),
    ".dss": ("an OpenDSS feeder", _FEEDER),
    ".glm": ("a GridLAB-D feeder", _FEEDER),
    ".xls .ods": ("a workbook of another format than .xlsx", "Save it as .xlsx."),
}
_BY_JSON_KEYS = {
    "elements system": ("Egret's JSON", "Give the MATPOWER or pglib-uc file that it was made from."),
    "data data_format_version": (
        "a system of Sienna (PowerSystems.jl)",
        "Export it as RAW with PowerFlows.jl.",
    ),
    "data version type": ("power-grid-model's JSON", "Give the pandapower net, or plain tables."),
    "network time_series_input": ("a case of the GO Competition", "Give its network as RAW or plain tables."),
    "Buses Generators": (
        "UnitCommitment.jl's JSON",
        "Give the MATPOWER or pglib-uc file that it was made from.",
    ),
    "substations version": ("PowSyBl's IIDM", _POWSYBL),
}


def refusal_by_suffix(suffix: str) -> str:
    for suffixes, (name, way) in _BY_SUFFIX.items():
        if suffix in suffixes.split():
            return f"it is {name}, and is not read. {way}"
    return (
        "this is not a kind of network file that is read. Give a MATPOWER .m or .mat, a PSS/E .raw or .rawx, "
        "a PowerWorld .aux or .pwb, a PSLF .epc, a pandapower .json or .xlsx, a PyPSA .nc, .xlsx or CSV "
        "folder, a .json of PowerModels or pglib-uc, or the folder or .xlsx workbook that holds the buses, "
        "lines and generators tables."
    )


def refusal_by_keys(data: Mapping[str, object]) -> str | None:
    for keys, (name, way) in _BY_JSON_KEYS.items():
        if set(keys.split()) <= data.keys():
            return f"it is {name}, and is not read. {way}"
    return None
