import os
import shutil
import subprocess
import sys
from pathlib import Path

import smalti.base

KERNEL = """
from smalti.base.compiled import kernel
from smalti.toy.middle import HOP

@kernel
def hop():
    return HOP
"""


def test_a_kernel_is_compiled_again_when_a_constant_that_it_imports_changes(tmp_path):
    package = tmp_path / "smalti"
    shutil.copytree(Path(smalti.base.__file__).parent, package / "base")
    (package / "toy").mkdir()
    (package / "__init__.py").touch()
    (package / "toy/kernels.py").write_text(KERNEL)
    (package / "toy/middle.py").write_text("from smalti.toy.tables import HOP\n")
    script = "from smalti.toy.kernels import hop; print(hop(), len(hop.stats.cache_hits))"

    def hop_and_cache_hits(hop):
        (package / "toy/tables.py").write_text(f"HOP = {hop}\n")
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=env
        ).split()

    assert hop_and_cache_hits(512) == [b"512", b"0"]
    assert hop_and_cache_hits(512) == [b"512", b"1"]
    assert hop_and_cache_hits(256) == [b"256", b"0"]
