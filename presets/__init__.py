"""The presets that ship. The first line of each says what it is."""

from pathlib import Path

SHIPPED = Path(__file__).parent


def shipped_presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}
