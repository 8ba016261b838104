"""Play a score through the engine into a file."""

from smalti.studio.render.perform import render

__all__ = ["render"]
