"""The old home of `smalti.score.model`, kept for programs that build a `Score` to render."""

from smalti.score.model import SCORE_NOTE, Event, Score

__all__ = ["SCORE_NOTE", "Event", "Score"]
