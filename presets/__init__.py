"""The TOML presets that ship."""
