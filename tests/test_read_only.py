import os
import shutil
import subprocess
import sys
from pathlib import Path

import bushfire_pyomo as bp

PROGRAM = """
import numba  # first, as pandapower may have it
import numpy as np
from bushfire_pyomo.risk.joint_outcomes import chances_up
import bushfire_pyomo.fire.moore.kernel, bushfire_pyomo.learning.bank
print(chances_up(np.array([0.5, 0.25]), np.array([0, 2]), np.array([0, 1]))[0])
"""


def test_kernels_run_and_are_cached_where_only_a_temporary_folder_is_writable(tmp_path):
    package = shutil.copytree(
        Path(bp.__file__).parent, tmp_path / "bushfire_pyomo", ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in a folder's place stops even root.
    for blocked in [tmp_path / "home", *(f.with_name("__pycache__") for f in package.rglob("__init__.py"))]:
        blocked.touch()
    (temporary := tmp_path / "temporary").mkdir()
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path / "home"), "TMPDIR": str(temporary)}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment)
    assert float(printed) == 0.125
    assert list(temporary.rglob("*chances_up*.nbi"))
