"""The tables of states, and what holds for each."""

import pytest

from ltlpsi_ros.model.job_states import FINAL, JOB_STEPS, RELEASES, WAITING, WITH_ROBOTS, JobEvent
from ltlpsi_ros.protocol.allocator.round_states import ROUND_STEPS, RoundEvent, RoundState
from ltlpsi_ros.protocol.allocator.startup import STARTUP_STEPS, StartupEvent, StartupState
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.robot.robot_states import (
    VOTER_STEPS,
    WORK_STEPS,
    VoterEvent,
    VoterState,
    WorkEvent,
    WorkState,
)
from ltlpsi_ros.protocol.states import IllegalStep, StateMachine
from ltlpsi_ros.protocol.timing import Timing
from support.sketches import sketch

# Each with its first state, and its events.
TABLES = {
    'job': (JOB_STEPS, 'queued', JobEvent),
    'round': (ROUND_STEPS, RoundState.PAUSING, RoundEvent),
    'start-up': (STARTUP_STEPS, StartupState.NEW, StartupEvent),
    'voter': (VOTER_STEPS, VoterState.RUNNING, VoterEvent),
    'work': (WORK_STEPS, WorkState.ON_PLAN, WorkEvent),
}


@pytest.mark.parametrize('name', TABLES)
def test_each_state_has_a_row_and_can_be_reached_and_each_event_is_used(name):
    table, first, events = TABLES[name]
    reached = {first}
    for _ in table:
        reached |= {after for state in reached for after in table[state].values()}
    assert reached == set(table)
    assert {event for steps in table.values() for event in steps} == set(events)


def test_a_step_that_the_table_lacks_raises_and_changes_nothing():
    job = StateMachine('job order1', JOB_STEPS, 'queued')
    job.on(JobEvent.CANCELLED)
    with pytest.raises(IllegalStep, match=r'job order1 is cancelled.*not JobEvent.TEAM_FOUND'):
        job.on(JobEvent.TEAM_FOUND)
    assert job.state == 'cancelled'


def test_an_open_job_can_end_in_each_way_and_lose_its_robots():
    assert set(RELEASES) == {*WAITING, *FINAL}
    for state in WITH_ROBOTS:
        assert [JOB_STEPS[state][event] for event in RELEASES.values()] == list(RELEASES)
    for state in WAITING:
        assert {JOB_STEPS[state][RELEASES[end]] for end in FINAL} == set(FINAL)
        assert JOB_STEPS[state][JobEvent.TEAM_FOUND] in WITH_ROBOTS


def test_a_robot_agrees_only_once_and_only_if_it_is_as_it_has_reported():
    may_agree = [state for state, steps in VOTER_STEPS.items() if VoterEvent.AGREE in steps]
    assert may_agree == [VoterState.PAUSED]
    for event in (VoterEvent.AGREE, VoterEvent.REFUSE, VoterEvent.CHANGE):
        assert VOTER_STEPS[VoterState.PAUSED][event] is not VoterState.PAUSED


@pytest.mark.parametrize('command', ['step', 'replan'])
def test_a_robot_that_needs_repair_cannot_be_made_to_go_on(command):
    robot = Robot(sketch('F b_c^1', ant='a'), 'ant', '', Timing(), boot_id=1)
    robot.executive.ask_for_repair()
    with pytest.raises(IllegalStep, match=r"ant's work is WorkState.NEEDS_REPAIR"):
        getattr(robot.executive, command)()
    assert robot.executive.needs_repair
