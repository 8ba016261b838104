"""A performance model: a predictor for each aspect of a note, learned or read from a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import ValidationError

from smalti.base.atomic import replacing
from smalti.base.errors import FileError
from smalti.base.text import printable, read_text
from smalti.studio.express.examples import ASPECTS, Piece
from smalti.studio.express.trees import PlainData, Predictor, learn_predictor

FEWEST_NOTES = 150
_MAX_NOTES = 1200  # a sample this large keeps learning quick


class PerformanceModel(PlainData):
    """`examples.Piece` defines the aspects."""

    format: Literal[1] = 1
    notes: int  # that it was learned from
    onset: Predictor
    duration: Predictor
    energy: Predictor
    legato: Predictor
    hold: Predictor


def learn_model(pieces: Sequence[Piece]) -> PerformanceModel:
    context = np.concatenate([piece.context for piece in pieces])
    recordings = np.concatenate([[piece.recording] * len(piece.context) for piece in pieces])
    predictors = {}
    for aspect in ASPECTS:
        values = np.concatenate([piece.aspects[aspect] for piece in pieces], dtype=float)
        rows = np.flatnonzero(~np.isnan(values))
        rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MAX_NOTES])
        predictors[aspect] = learn_predictor(context[rows], values[rows], recordings[rows])
    return PerformanceModel.model_validate({"notes": len(context), **predictors})


def write_model(path: Path, model: PerformanceModel) -> None:
    with replacing(path) as draft:
        draft.write_text(model.model_dump_json(indent=1) + "\n", encoding="utf-8")


def read_model(path: Path) -> PerformanceModel:
    try:
        return PerformanceModel.model_validate_json(read_text(path))
    except ValidationError as error:
        fault = max(error.errors(), key=lambda fault: len(fault["loc"]))
        steps = [str(step) for step in fault["loc"] if "float" not in str(step) and step != "Split"]
        cause = printable(f"{'.'.join(steps)[:100]}: {fault['msg']}".removeprefix(": "))
        raise FileError(path, f"not a model as --save-model writes them ({cause})") from error
