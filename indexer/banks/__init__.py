"""Index files that each hold one note. docs/corpus.md describes the method."""

from smalti.indexer.banks.note import index_note
from smalti.indexer.banks.settling import settle_banks

__all__ = ["index_note", "settle_banks"]
