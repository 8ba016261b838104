"""The presets that ship. The first line of each says what it is."""

from pathlib import Path

SHIPPED = Path(__file__).parent


def shipped_presets() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in SHIPPED.glob("*.toml")))
