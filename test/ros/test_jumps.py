"""Which steps of an outside clock count as time."""

import random

import pytest

from ltlpsi_ros.ros.runtime.jumps import JumpFilter

HOUR = 3600.0


class Watched:
    """A clock that is read ten times in a real second."""

    def __init__(self):
        self.filter = JumpFilter(0.0)
        self.real = 0.0
        self.reading = 2 * HOUR
        self.filter.observe(0.0, self.reading)

    def step(self, seconds, real=0.1):
        self.real = self.real + real
        self.reading = self.reading + seconds
        self.filter.observe(self.real, self.reading)

    def run(self, real, rate):
        for _ in range(round(10 * real)):
            self.step(0.1 * rate)


@pytest.mark.parametrize('rate', [0.01, 1, 20, 500])
@pytest.mark.parametrize('jump', [HOUR, -HOUR, -0.5])
@pytest.mark.parametrize('pause', [0, 600])
def test_a_jump_is_left_out_at_any_rate_and_after_any_pause(rate, jump, pause):
    clock = Watched()
    clock.run(5, rate)
    clock.run(pause, 0)
    clock.step(jump)
    clock.run(5, rate)
    assert clock.filter.elapsed == pytest.approx(10 * rate)
    assert clock.filter.rate == pytest.approx(rate)


def test_a_short_jump_and_two_in_a_row_are_left_out():
    clock = Watched()
    for jumps in [(3,), (HOUR, HOUR), (HOUR, -HOUR, HOUR, -HOUR, HOUR)]:
        clock.run(1, 1)
        for jump in jumps:
            clock.step(jump)
    assert clock.filter.elapsed == pytest.approx(3)


def test_a_reset_to_zero_and_a_bag_that_loops():
    clock = Watched()
    for start in (0.0, 1.7e9, 1.7e9, 1.7e9):
        clock.step(start - clock.reading)
        clock.run(2, 1)
    assert clock.filter.elapsed == pytest.approx(8, abs=0.11)


def test_a_clock_that_changes_its_pace_loses_no_time():
    clock = Watched()
    for rate in (1, 500, 0, 500, 0.1, 100, 0, 1, 15):
        clock.run(4, rate)
    assert clock.filter.elapsed == pytest.approx(clock.reading - 2 * HOUR)


def test_a_jump_into_a_faster_pace_is_still_a_jump():
    clock = Watched()
    clock.step(HOUR)
    clock.run(1, 100)
    assert clock.filter.elapsed == pytest.approx(100)


@pytest.mark.parametrize('tick', [1, 5, 60])
def test_a_coarse_clock_loses_no_time(tick):
    clock = Watched()
    for _ in range(10):
        clock.run(tick - 0.1, 0)
        clock.step(tick)
    assert clock.filter.elapsed == pytest.approx(10 * tick)


@pytest.mark.parametrize('rate', [1, 50])
def test_a_busy_machine_loses_no_time(rate):
    """Now the reader is held up, and now the clock's messages."""
    clock = Watched()
    rng = random.Random(0)
    for _ in range(200):
        clock.run(3, rate)
        if rng.random() < 0.5:
            late = rng.uniform(0, 30)
            clock.step(late * rate, late)
        else:
            late = rng.randint(1, 9) / 10 if rate > 1 else rng.randint(1, 5)
            clock.run(late, 0)
            clock.step(late * rate)
    assert clock.filter.elapsed == pytest.approx(clock.reading - 2 * HOUR)
