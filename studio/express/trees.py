"""Small decision trees whose answers add up, learned with scikit-learn and kept as plain data."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from smalti.base.arrays import Array
from smalti.studio.express.context import FEATURES

_TREES = 32  # a few hundred notes are too few to choose a better number by trial
_DEPTH = 2  # so that no rule has more than two conditions
_LEARNING_RATE = 0.2
_FEATURE_SHARE = 0.7  # offered to each question, so that no one feature is leaned on alone
_FEWEST_IN_LEAF = 5
_FOLDS = 5
_LUCKY_TO_SURE = (0.02, 0.06)  # skills: chance alone can give the first

_COLUMNS = {name: column for column, name in enumerate(FEATURES)}


def _known(feature: str) -> str:
    if feature not in FEATURES:
        raise ValueError(f"there is no feature {feature[:40]!r}")
    return feature


Value = Annotated[float, Field(ge=-1000, le=1000)]


class PlainData(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Split(PlainData):
    """Is a feature over a threshold? Each branch is a value or a further question."""

    feature: Annotated[str, AfterValidator(_known)]
    threshold: float
    low: "Value | Split"
    high: "Value | Split"
    high_share: float = Field(ge=0, le=1)  # of the notes that were asked


class Predictor(PlainData):
    """Predicts `mean`, plus `trust` times the sum of its trees."""

    mean: Value
    trust: float = Field(ge=0, le=1)
    skill: float  # the share of the mean's error that it saved on notes that it had not seen
    trees: list[Split] = Field(max_length=1000)

    def predict(self, context: Array) -> Array:
        total = sum((_answers(tree, context) for tree in self.trees), np.zeros(len(context)))
        return np.asarray(self.mean + self.trust * total)


def learn_predictor(context: Array, values: Array, pieces: Array) -> Predictor:
    """Trials on left-out pieces settle how far the trees are trusted."""
    mean, folds = float(values.mean()), _folds(pieces)
    guesses, truths = np.zeros((2, len(values)))
    for fold in np.unique(folds):
        out = folds == fold
        usual = values[~out].mean()
        guesses[out] = _boost(context[~out], values[~out]).predict(context[out]) - usual
        truths[out] = values[out] - usual
    slope = float(np.clip(guesses @ truths / (guesses @ guesses + 1e-9), 0, 1))
    errors = np.sum((slope * guesses - truths) ** 2) + 1e-9, truths @ truths + 1e-9
    skill = float(1 - np.sqrt(errors[0] / errors[1]))
    trust = round(slope * float(np.interp(skill, _LUCKY_TO_SURE, (0, 1))), 2)
    fitted = _boost(context, values).estimators_[:, 0] if trust else []
    trees = [tree for one in fitted if isinstance(tree := _plain(one.tree_), Split)]
    return Predictor(mean=round(mean, 5), trust=trust, skill=round(skill, 3), trees=trees)


def _folds(pieces: Array) -> Array:
    """Whole pieces where there are enough, or else stretches, since neighbours are alike."""
    names, numbers = np.unique(pieces, return_inverse=True)
    if len(names) >= _FOLDS - 1 and np.bincount(numbers).max() < len(pieces) / 2:
        return numbers % _FOLDS
    return np.arange(len(pieces)) * _FOLDS // len(pieces)


def _boost(context: Array, values: Array) -> Any:
    from sklearn.ensemble import GradientBoostingRegressor  # a saved model need not wait for it

    return GradientBoostingRegressor(
        n_estimators=_TREES,
        learning_rate=_LEARNING_RATE,
        max_depth=_DEPTH,
        min_samples_leaf=max(_FEWEST_IN_LEAF, len(values) // 200),
        max_features=_FEATURE_SHARE,
        random_state=0,
    ).fit(context, values)


def _plain(tree: Any, node: int = 0) -> Split | float:
    low, high = tree.children_left[node], tree.children_right[node]
    if low < 0:
        return round(float(_LEARNING_RATE * tree.value[node, 0, 0]), 5)
    return Split(
        feature=list(FEATURES)[tree.feature[node]],
        threshold=round(float(tree.threshold[node]), 3),
        low=_plain(tree, low),
        high=_plain(tree, high),
        high_share=round(float(tree.n_node_samples[high] / tree.n_node_samples[node]), 4),
    )


def _answers(tree: Split | float, context: Array) -> Array | float:
    if not isinstance(tree, Split):
        return tree
    is_high = context[:, _COLUMNS[tree.feature]] > np.float32(tree.threshold)
    return np.where(is_high, _answers(tree.high, context), _answers(tree.low, context))
