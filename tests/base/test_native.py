"""Real-time kernels, in a toy package beside a copy of `base`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pytest

import smalti.base
from smalti.base.arrays import Array
from smalti.base.native.arguments import pack

KERNELS = """
from typing import Annotated, NamedTuple
import numpy as np
from smalti.base.arrays import Array, Table
from smalti.base.native.arguments import record_of
from smalti.base.native.kernels import fill, realtime_kernel
from smalti.base.native.library import KernelLibrary
from smalti.toy.tables import HOP

class Point(NamedTuple):
    x: float
    count: int = 7
    is_set: bool = True

class Memory(NamedTuple):
    grid: Annotated[Array, "f4", 2]
    points: Annotated[Table, record_of(Point)]
    start: Point

@realtime_kernel
def doubled(x: float) -> Point:
    return Point(2 * x, is_set=False)

def work(memory: Memory, row: int) -> float:
    fill(memory.points[1], doubled(memory.grid[row, 2]))
    return HOP + memory.start.x * memory.start.count

library = KernelLibrary(__name__)
entry = library.entry(work)
points = np.zeros(2, record_of(Point))
memory = Memory(np.arange(6, dtype="f4").reshape(2, 3), points, Point(0.5, 3))
"""
SCRIPT = """
import sys
from smalti.toy.kernels import doubled, entry, library, memory, points
was_kept = library.read() is not None
print(entry(memory, 1), points.item(1) == doubled(5.0), was_kept, "numba" in sys.modules)
"""


@pytest.fixture
def toy(tmp_path):
    package = tmp_path / "smalti"
    source = Path(smalti.base.__file__).parent
    shutil.copytree(source, package / "base", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "toy").mkdir()
    (package / "__init__.py").touch()
    (package / "toy/kernels.py").write_text(KERNELS)
    return package / "toy"


def run(toy, hop=100):
    (toy / "tables.py").write_text(f"HOP = {hop}\n")
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "SMALTI_CACHE": str(toy / "cache")}
    env.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=toy.parents[1], env=env, capture_output=True, text=True
    )
    return done.stdout.strip() or done.stderr


def test_code_is_kept_until_what_it_imports_changes_or_it_is_damaged(toy):
    assert run(toy) == "101.5 True False False"
    assert run(toy) == "101.5 True True False"
    (kept,) = toy.glob("__pycache__/*.o")
    kept.write_bytes(kept.read_bytes()[:-9])
    assert run(toy) == "101.5 True False False"
    assert run(toy, hop=200) == "201.5 True False False"


def test_where_the_package_cannot_be_written_to_it_is_kept_in_the_users_cache(toy):
    (toy / "__pycache__").touch()
    assert run(toy) == "101.5 True False False"
    assert run(toy) == "101.5 True True False"
    assert len(list(toy.glob("cache/kernels/*.o"))) == 1


def test_a_kernel_that_allocates_does_not_compile(toy):
    (toy / "kernels.py").write_text(KERNELS.replace("return HOP", "return np.ones(row)[0] + HOP"))
    assert "could not be compiled" in run(toy)


@pytest.mark.parametrize("wrong", [np.zeros(4), np.zeros(8, "f4")[::2], np.zeros((2, 2), "f4")])
def test_an_array_that_compiled_code_would_misread_is_refused(wrong):
    class Memory(NamedTuple):
        values: Annotated[Array, "f4"]

    with pytest.raises(TypeError, match="values"):
        pack(Memory(wrong))
