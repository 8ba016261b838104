import os

from smalti.indexer.pipeline.workers import run_jobs


def test_a_job_that_kills_its_process_costs_no_other():
    def work(number):
        return os._exit(1) if number == 3 else number * 10

    results = dict(run_jobs(work, [[1], [2, 3, 4], [5], [6]], workers=2))
    assert results == {1: 10, 2: 20, 3: None, 4: 40, 5: 50, 6: 60}
