"""Where the real recordings are. They are not part of the project, so tests skip without them."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("SMALTI_DATA", Path(__file__).parents[3] / "shared" / "data"))

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"no real recordings in {DATA}")
