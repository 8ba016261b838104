"""Checks that a corpus's tables agree, since compiled code follows them with no bounds checks."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from smalti.base.arrays import Array
from smalti.corpus.tables import (
    CONTOUR_POINTS,
    CORE_TABLES,
    ENVELOPE_HOP,
    LIBRARY_TABLES,
    REFERENCES,
    REGION,
    SOLO_TABLES,
    TRAIT,
)
from smalti.dsp.pitch import CLASS_SETS

_REQUIRED = CORE_TABLES | {
    "audio": np.dtype("<i2"),
    "envelope": np.dtype("<f4"),
    "partition_units": np.dtype("<i4"),
    "partition_starts": np.dtype("<i4"),
}


def first_fault(arrays: Mapping[str, Array], recordings: int, instruments: int = 0) -> str | None:
    """What is wrong with the arrays, in words, or None."""
    has_solos = bool(SOLO_TABLES.keys() & arrays.keys())
    required = _REQUIRED | (SOLO_TABLES if has_solos else {})
    required |= {"traits": TRAIT} if instruments or "traits" in arrays else {}
    required |= LIBRARY_TABLES | {"traits": TRAIT} if LIBRARY_TABLES.keys() & arrays.keys() else {}
    required |= {"regions": REGION, "traits": TRAIT} if "regions" in arrays else {}
    for name, dtype in required.items():
        if name not in arrays or arrays[name].dtype != dtype:
            return f"it has no table of {name}"
    checks = chain(_checks(arrays, recordings), _instrument_checks(arrays, instruments))
    faults = (name for name, is_valid in checks if not is_valid)
    return next((f"its table of {name} is out of range" for name in faults), None)


def _checks(arrays: Mapping[str, Array], recordings: int) -> Iterator[tuple[str, bool]]:
    for name, table in arrays.items():
        if columns := table.dtype.names:
            yield name, "recording" in columns and _within(table["recording"], 0, recordings - 1)
            yield name, _ascending(table["recording"])
            for column in {"clip", "note", "unit"} & set(columns):
                yield name, _within(table[column], -1, len(arrays[REFERENCES[column]]) - 1)
    for name in CORE_TABLES:
        yield name, _is_finite(arrays[name])

    clips, notes, units = arrays["clips"], arrays["notes"], arrays["units"]
    samples, levels = len(arrays["audio"]), len(arrays["envelope"])
    yield "clips", len(np.unique(clips["recording"])) == recordings
    yield "clips", _within(clips["channels"], 1, 2) and _within(clips["rate"], 1000, 192_000)
    yield "clips", _within(clips["scale"], 0, 1e6) and _within(clips["frames"], 0, samples)
    yield "clips", _spans(clips["first_sample"], clips["frames"] * clips["channels"], samples)
    yield "clips", _spans(clips["first_level"], clips["frames"] // ENVELOPE_HOP + 1, levels)
    yield "clips", _within(clips["bias"], -32768, 32768)
    yield "envelope", _within(arrays["envelope"], 0, 1e12)
    yield "notes", _within(notes["key"], 0, 127) and _within(notes["pitch"], 0, 140)
    yield "units", _within(units["classes"], 0, CLASS_SETS - 1)
    yield "units", _spans(units["first_member"], units["members"], len(arrays["members"]))
    yield "members", _within(arrays["members"]["note"], 0, len(notes) - 1)

    order, starts = arrays["partition_units"], arrays["partition_starts"]
    yield "partitions", len(order) == len(units) and _within(order, 0, len(units) - 1)
    yield "partitions", len(starts) == CLASS_SETS + 1 and _within(starts, 0, len(units))
    yield "partitions", _ascending(starts)
    if "solo" in arrays:
        yield from _solo_checks(arrays["solo"], arrays["contours"])


def _instrument_checks(arrays: Mapping[str, Array], count: int) -> Iterator[tuple[str, bool]]:
    if "traits" in arrays:
        traits = arrays["traits"]
        yield "traits", len(traits) == len(arrays["notes"]) and _is_finite(traits)
        yield "traits", _within(traits["instrument"], 0, max(count - 1, 0))
    if "voicings" in arrays:
        yield from _library_checks(arrays)
    if "regions" in arrays:
        regions = arrays["regions"]
        yield "regions", _is_finite(regions) and bool((regions["note"] >= 0).all())
        yield (
            "regions",
            _within(regions["low_key"], -1, 127) and _within(regions["high_key"], -1, 127),
        )


def _library_checks(arrays: Mapping[str, Array]) -> Iterator[tuple[str, bool]]:
    voicings, sustains, transposed = (arrays[name] for name in LIBRARY_TABLES)
    yield from ((name, _is_finite(arrays[name])) for name in LIBRARY_TABLES)
    yield "voicings", len(voicings) == len(arrays["notes"])
    for name, table in (("voicings", voicings), ("transposed", transposed)):
        yield name, _within(table["continuation"], -1, len(sustains) - 1)
        yield name, _within(table["centre"], 0, 1e5) and _within(table["spread"], 0, 10)
    yield "sustains", bool((sustains["clip"] >= 0).all()) and _within(sustains["pitch"], 0, 140)
    yield "transposed", _within(transposed["key"], 0, 127) and bool((transposed["note"] >= 0).all())


def _solo_checks(solo: Array, contours: Array) -> Iterator[tuple[str, bool]]:
    for name, table in (("solo", solo), ("contours", contours)):
        yield name, _is_finite(table)
        yield name, _within(table["pitch"], 0, 140) and _within(table["centroid"], 1, 1e5)
    times = np.array([solo[edge] for edge in ("onset", "sustain_start", "sustain_end", "offset")])
    yield "solo", _ascending(times.T) and bool((times[0] < times[-1]).all())
    yield "solo", _within(solo["key"], 0, 127) and bool((solo["note"] >= 0).all())
    yield "contours", len(contours) == CONTOUR_POINTS * len(solo)


def _is_finite(table: Array) -> bool:
    return all(np.isfinite(table[column]).all() for column in table.dtype.names or ())


def _within(values: Array, low: float, high: float) -> bool:
    return len(values) == 0 or bool(low <= values.min() and values.max() <= high)


def _spans(firsts: Array, counts: Array, size: int) -> bool:
    ends = firsts.astype(np.int64) + counts
    return all(_within(values, 0, size) for values in (firsts, counts, ends))


def _ascending(values: Array) -> bool:
    return bool((np.diff(values) >= 0).all())
