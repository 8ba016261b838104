"""An instrument's usual partials along the keyboard."""

from dataclasses import dataclass

import numpy as np

from smalti.base.arrays import Array, Table

FLOOR_DB = -45.0
TELLING = 12  # partials that are compared
_KEYS = np.arange(128)
_APART = abs(np.subtract.outer(_KEYS, _KEYS))
_NEAR = np.exp(-((_APART / 1.6) ** 2)) + 1e-3 * np.exp(-_APART / 2)
_SPREAD_DB = 3.8  # of one player's notes on one key


@dataclass(frozen=True)
class Profile:
    """Sums by key and partial, so that profiles can be added."""

    sums: Array
    weights: Array

    @classmethod
    def of(cls, keys: Array, partials: Array, weights: Array) -> "Profile":
        by_key = np.equal.outer(_KEYS, keys).astype(np.float32)
        return cls(by_key @ (weights * telling(partials)), by_key @ weights)

    @classmethod
    def of_notes(cls, notes: Table, traits: Table) -> "Profile":
        return cls.of(notes["key"], traits["partials"], trust_in(notes, traits))

    def __add__(self, other: "Profile") -> "Profile":
        return Profile(self.sums + other.sums, self.weights + other.weights)

    @property
    def middle(self) -> float:
        """Its mean key."""
        return float(np.average(_KEYS, weights=self.weights.sum(axis=1) + 1e-12))

    def usual(self) -> tuple[Array, Array]:
        """By key and partial: the level in dB, and how many clear notes show it."""
        support = _NEAR @ self.weights + 1e-30
        return _NEAR @ self.sums / support, support

    def misfits(self, keys: Array, partials: Array, weights: Array | float = 1.0) -> Array:
        """The RMS in dB by which each of some notes differs from what is usual on its key."""
        squares = (telling(partials) - self.usual()[0][keys]) ** 2
        weights = np.broadcast_to(weights, squares.shape) + 1e-6
        return np.asarray(np.sqrt(np.average(squares, axis=1, weights=weights)))

    def distance(self, other: "Profile") -> tuple[float, float]:
        """The dB between two where their keys meet, beyond chance; and how many notes show it."""
        (one, own), (two, others) = self.usual(), other.usual()
        shared = 1 / (1 / own + 1 / others)
        weights = np.minimum(shared, 2.0) * (shared > 0.05) + 1e-12
        excess = np.average((one - two) ** 2 - _SPREAD_DB**2 / shared.clip(0.05), weights=weights)
        return float(np.sqrt(max(excess, 0))), float(weights.sum() / TELLING)


def telling(partials: Array) -> Array:
    return np.asarray(np.maximum(partials[:, :TELLING], FLOOR_DB))


def trust_in(notes: Table, traits: Table) -> Array:
    """Notes by partials: how far each shows its own instrument."""
    own = np.sqrt(notes["quality"]) * (1 - traits["blend"]) ** 2
    return np.asarray((traits["clearness"][:, :TELLING] + 0.1) / 1.1 * own[:, None])
