"""Write a corpus's instruments as sample libraries, for SFZ players and Decent Sampler."""

from smalti.studio.export.exporter import Exported, export

__all__ = ["Exported", "export"]
