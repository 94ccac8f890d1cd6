"""What the benchmarks share: outside data, timing and Markdown tables."""

import os
import platform
import time
from importlib.metadata import version
from pathlib import Path


def data_file(data, name):
    path = Path(data) / name
    if not path.exists():
        raise SystemExit(f"{path} is missing. docs/data.md says where it comes from.")
    return path


def pglib(data, buses):
    stem = {57: "57_ieee", 73: "73_ieee_rts", 118: "118_ieee"}[buses]
    return data_file(data, f"networks/pglib/pglib_opf_case{stem}.m")


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine(*packages):
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor())
    vectors = " with AVX-512" if any("avx512f" in line for line in lines) else ""
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    return f"{os.cpu_count()} cores of {model}{vectors}, Python {platform.python_version()}, {versions}."
