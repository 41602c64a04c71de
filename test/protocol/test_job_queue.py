"""The names and limits of the queue of jobs."""

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.allocator import queue
from ltlpsi_ros.protocol.allocator.queue import JobQueue
from ltlpsi_ros.storage.allocator_store import AllocatorStore
from support.sketches import sketch


def new_store():
    return AllocatorStore(None, sketch(None, jobs=[], ant='a'))


def test_a_name_is_taken_by_one_job():
    jobs = JobQueue(new_store(), ())
    first, again, other = jobs.add([Job('a', 'F p^1'), Job('a', 'F p^1'), Job('a', 'F q^1')])
    assert list(jobs) == [first] == [again]
    assert "'a' is taken by another job, `F p^1`, which is queued" in str(other)


def test_a_name_stays_taken_for_so_many_later_jobs_and_no_longer():
    jobs = JobQueue(store := new_store(), ['scripted'])
    for name in ['scripted', *map(str, range(queue.REMEMBERED + 2))]:
        jobs.add([Job(name, 'F p^1')])
        jobs.end(name, 'done', '')
    assert len(store.load_jobs()) == len(list(jobs))
    for either in (jobs, JobQueue(store, ['scripted'])):
        assert [bool(either.get(name)) for name in ('scripted', '0', '1')] == [True, False, True]


def test_a_full_queue_refuses_until_a_job_has_ended():
    jobs = JobQueue(new_store(), ())
    *_, last, more = jobs.add([Job(str(i), 'F p^1') for i in range(queue.MOST_OPEN + 1)])
    assert last.state == 'queued'
    assert '20,000 jobs are open' in str(more)
    jobs.end('0', 'cancelled', '')
    assert jobs.add([Job('more', 'F p^1')])[0].state == 'queued'
