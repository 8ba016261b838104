import pytest

from smalti.indexer.pipeline import store


@pytest.fixture
def worked(monkeypatch):
    """The names of the files that were indexed. It is done in this process, which is quicker."""
    names = []

    def run_jobs(work, batches, _):
        for job in (job for batch in batches for job in batch):
            names.append(job.source.name)
            yield job, work(job)

    monkeypatch.setattr(store, "run_jobs", run_jobs)
    return names
