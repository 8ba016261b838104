"""Prunes the search: notes are clustered by timbre, and a tree says which clusters suit a note."""

import warnings

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.studio.express.note_pool import NotePool

_NOTES_IN_CLUSTER = 50
_MAX_CLUSTERS = 24
_FEWEST_CANDIDATES = 200  # clusters are taken, the likeliest first, until they hold this many


def candidates_by_timbre(pool: NotePool, notes: Table) -> list[Array]:
    """For each PERFORMED note, the rows of the note pool that are worth costing."""
    if len(pool) <= _FEWEST_CANDIDATES:
        return [np.arange(len(pool))] * len(notes)
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.tree import DecisionTreeClassifier

    # Brightness in the first, middle and last parts of each note, in octaves.
    timbres = np.log2(pool.contours["centroid"][:, [2, 8, 13]], dtype=float)
    count = min(len(pool) // _NOTES_IN_CLUSTER, _MAX_CLUSTERS)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of equal notes
        clusters = KMeans(count, n_init=1, random_state=0).fit(timbres)
    known = np.column_stack([pool.solo["key"], pool.energy, pool.seconds])
    tree = DecisionTreeClassifier(min_samples_leaf=20, random_state=0).fit(known, clusters.labels_)
    wanted = np.column_stack([notes["key"], notes["energy"], notes["offset"] - notes["onset"]])
    _, firsts, leaves = np.unique(tree.apply(wanted), return_index=True, return_inverse=True)
    centres, pools = clusters.cluster_centers_[tree.classes_], []
    sizes = np.bincount(clusters.labels_)[tree.classes_]
    for probabilities in tree.predict_proba(wanted[firsts]):
        order = np.lexsort(
            (np.linalg.norm(centres - probabilities @ centres, axis=1), -probabilities)
        )
        enough = np.searchsorted(sizes[order].cumsum(), _FEWEST_CANDIDATES) + 1
        likely = np.searchsorted(probabilities[order].cumsum(), 0.9) + 1
        taken = tree.classes_[order[: max(enough, likely)]]
        pools.append(np.flatnonzero(np.isin(clusters.labels_, taken)))
    return [pools[leaf] for leaf in leaves]
