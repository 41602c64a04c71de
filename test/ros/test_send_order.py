"""The order of the allocator's messages within one step."""

from dataclasses import replace

from ltlpsi_ros.protocol.effects import Call
from ltlpsi_ros.protocol.messages import Beat, Commit, Decision, Pause, TeamStatus
from ltlpsi_ros.ros.transport.send_order import in_send_order

DECISION = replace(Decision.first(['ant', 'bee']), rounds={'ant': 1, 'bee': 2})
BEAT = Beat('', 1, {'ant': 0.0, 'bee': 0.0}, 1, (), ())
ANT, BEE = (Call(robot, Commit(2, DECISION, ()), '') for robot in ('ant', 'bee'))
PAUSE = Call('ant', Pause(3, 1, DECISION.recency), '')
STATUS = TeamStatus('running')
STEP = [DECISION, BEAT, ANT, BEE, PAUSE, STATUS]


def test_the_robots_of_the_round_get_the_commit_first():
    assert in_send_order(STEP, {'ant', 'bee'}) == [DECISION, BEE, ANT, PAUSE, BEAT, STATUS]


def test_a_beat_that_begins_a_lease_goes_before_the_calls():
    assert in_send_order(STEP, {'ant'}) == [DECISION, BEAT, BEE, ANT, PAUSE, STATUS]
