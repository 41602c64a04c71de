"""The names and limits of the queue of jobs."""

import pytest

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.allocator import queue
from ltlpsi_ros.protocol.allocator.queue import JobQueue, Refused
from ltlpsi_ros.protocol.effects import StoredJob
from ltlpsi_ros.protocol.messages import JobStatus


def test_a_name_is_taken_by_one_job():
    jobs = JobQueue((), ())
    assert jobs.add(Job('a', 'F p^1'))
    assert not jobs.add(Job('a', 'F p^1'))
    with pytest.raises(Refused, match="'a' is taken by another job, `F p\\^1`, which is queued"):
        jobs.add(Job('a', 'F q^1'))
    assert [type(each) for each in jobs.effects] == [StoredJob, JobStatus, JobStatus]


def test_a_name_stays_taken_for_so_many_later_jobs_and_no_longer():
    jobs = JobQueue((), ['scripted'])
    for name in ['scripted', *map(str, range(queue.REMEMBERED + 2))]:
        jobs.add(Job(name, 'F p^1'))
        jobs.update(name, state='done')
    for each in (jobs, JobQueue(jobs.stored(), ['scripted'])):
        assert [bool(each.get(name)) for name in ('scripted', '0', '1')] == [True, False, True]


def test_a_full_queue_refuses_until_a_job_has_ended():
    jobs = JobQueue((), ())
    for i in range(queue.MOST_OPEN):
        jobs.add(Job(str(i), 'F p^1'))
    with pytest.raises(Refused, match='20,000 jobs are open'):
        jobs.add(Job('more', 'F p^1'))
    jobs.update('0', state='cancelled')
    assert jobs.add(Job('more', 'F p^1'))
