import os
import subprocess
import sys

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.redispatch.response_kernel import compile_ahead, respond

CALLER = """
from bushfire_pyomo.compiled import kernel
from callee import factor

@kernel()
def scaled(number):
    return factor() * number
"""
CALLEE = "from bushfire_pyomo.compiled import part\n\n@part()\ndef factor():\n    return {}\n"


def printed(program, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output([sys.executable, "-c", program], cwd=folder, env=environment).split()


def test_a_cached_kernel_follows_a_change_in_another_file(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    program = "from caller import scaled; print(scaled(10), len(scaled.compiled().stats.cache_hits))"
    for factor, expected in ((2, [b"20", b"0"]), (2, [b"20", b"1"]), (3, [b"30", b"0"])):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor))
        assert printed(program, tmp_path) == expected


def test_the_kernel_that_is_compiled_ahead_is_the_one_that_a_plan_calls():
    compile_ahead()
    assert len(bp.Planner(bp.load_case("tables")).plan(risk={("line", "L1"): 0.5}).contingencies)
    assert len(respond.compiled().signatures) == 1


def test_a_plan_with_no_fire_loads_no_library_that_it_does_not_need(tmp_path):
    program = """
import atexit, sys
from bushfire_pyomo.cli import compiling, main
compiling.compile_alongside = int
atexit.register(lambda: print(*{"numba", "scipy.stats", "matplotlib", "jinja2"} & set(sys.modules), "end"))
sys.argv = ["bushfire", "plan", "tables", "--json"]
main.main()
"""
    *summary, last = printed(program, tmp_path)
    assert last == b"end" and summary[-1].endswith(b"}")
