"""A performance model's trees as rules that a musician can read."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from smalti.studio.express.context import FEATURES
from smalti.studio.express.model import PerformanceModel
from smalti.studio.express.trees import Predictor, Split

_MAX_RULES = 6

# Words by feature and side, so that a stricter condition takes the place of a looser one.
_Conditions = dict[tuple[str, str], str]


def _either(more: str, less: str, scale: float = 1.0) -> Callable[[float], str]:
    return lambda change: (more if change > 0 else less).format(abs(change) * scale)


# For each aspect: its title, how to say its mean, and how to say a change.
_WORDS = {
    "duration": (
        "Time to the next note",
        "{:.0%} of the written time on average",
        _either("{:.0%} longer", "{:.0%} shorter"),
    ),
    "onset": (
        "Onset",
        "on the pulse on average",
        _either("{:.0f} ms later", "{:.0f} ms earlier", 1000),
    ),
    "energy": (
        "Energy",
        "against the piece's usual level",
        _either("{:.1f} dB louder", "{:.1f} dB softer"),
    ),
    "legato": (
        "Legato into the next note",
        "{:.2f} on average, from 0 (detached) to 1 (slurred)",
        _either("{:.2f} smoother", "{:.2f} more detached"),
    ),
    "hold": (
        "Length before a breath",
        "a note sounds for {:.0%} of its time on average",
        _either("held {:.0%} longer", "let go {:.0%} sooner"),
    ),
}


def explain(model: PerformanceModel) -> str:
    lines = [f"Learned from {model.notes:,} notes. Where several rules fit a note, they add up."]
    for aspect, (title, usual, say) in _WORDS.items():
        predictor: Predictor = getattr(model, aspect)
        lines += ["", f"{title}: {usual.format(predictor.mean)}.", f"  {_verdict(predictor)}"]
        rules = [rule for rule in rules_of(predictor) if say(rule[1]) != say(rule[1] * 1e-9)]
        for conditions, change in rules[:_MAX_RULES]:
            lines.append(f"  - If {', and '.join(conditions)}: {say(change)}.")
        if len(rules) > _MAX_RULES:
            lines.append(f"  - Lesser rules, which --save-model keeps: {len(rules) - _MAX_RULES}.")
    return "\n".join(lines)


def rules_of(predictor: Predictor) -> list[tuple[tuple[str, ...], float]]:
    """Conditions and the change that they make, the weightiest first. Like rules are merged."""
    changes: dict[tuple[str, ...], float] = defaultdict(float)
    shares = {}
    for tree in predictor.trees:
        for conditions, change, share in _rules(tree, {}, 1.0):
            changes[conditions] += predictor.trust * change
            shares[conditions] = share
    return sorted(changes.items(), key=lambda rule: -abs(rule[1]) * np.sqrt(shares[rule[0]]))


def _verdict(predictor: Predictor) -> str:
    if not predictor.trust or not predictor.trees:
        return (
            "No rule clearly beat the average on music that was left out, so every note gets that."
        )
    saved = f"On music that was left out, the rules beat the average by {predictor.skill:.0%}"
    if predictor.trust == 1:
        return f"{saved}."
    return f"{saved}, once shrunk to {predictor.trust:.0%} of their size."


def _rules(
    tree: Split | float, path: _Conditions, share: float
) -> Iterator[tuple[tuple[str, ...], float, float]]:
    """Each question's rarer answer is an exception to its commoner one."""
    if isinstance(tree, Split):
        (common, usually, usual_share), (rare, rarely, rare_share) = _sides(tree)
        words = tuple(sorted((path | rarely).values()))
        yield words, _usual(rare) - _usual(common), share * rare_share
        yield from _rules(rare, path | rarely, share * rare_share)
        yield from _rules(common, path | usually, share * usual_share)


def _sides(tree: Split) -> list[tuple[Split | float, _Conditions, float]]:
    """Each branch with its condition and its share of the notes, the commoner first."""
    under, over = FEATURES[tree.feature](tree.threshold)
    low = (tree.low, {(tree.feature, "under"): under}, 1 - tree.high_share)
    high = (tree.high, {(tree.feature, "over"): over}, tree.high_share)
    return [low, high] if tree.high_share <= 0.5 else [high, low]


def _usual(tree: Split | float) -> float:
    return _usual(_sides(tree)[0][0]) if isinstance(tree, Split) else tree
