"""The `robot` executable: one robot's planner, with its drivers.

Subscribes  /allocator/beat, /team/sync, /<robot>/grant, and what `Faults` and `DriverManager` do
Publishes   /diagnostics, and what `RobotPublisher` does
Serves      /<robot>/pause, /<robot>/options, /<robot>/propose, /<robot>/commit
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.change import Change, describe
from ltlpsi_ros.model.job import describe_job
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.effects import (
    Cancel,
    Drive,
    Failure,
    Reset,
    RobotEffect,
    RoundFailed,
    SavedState,
    Wake,
)
from ltlpsi_ros.protocol.journal import Changed
from ltlpsi_ros.protocol.messages import Beat, Request, Sync
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.robot.restoring import Restored
from ltlpsi_ros.ros.drivers.manager import DriverManager
from ltlpsi_ros.ros.drivers.pose_monitor import Belief
from ltlpsi_ros.ros.parameters import declare_scenario, declare_timing, declared_source, read
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.runtime.fresh import set_aside_if_fresh
from ltlpsi_ros.ros.runtime.node import Health, Runtime, new_boot_id, run
from ltlpsi_ros.ros.runtime.worker import Worker
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros
from ltlpsi_ros.ros.transport.faults import MOST_AT_ONCE, Faults
from ltlpsi_ros.ros.transport.robot_publisher import RobotPublisher
from ltlpsi_ros.ros.transport.round_services import Answer, serve_rounds
from ltlpsi_ros.scenario.canonical import fingerprint
from ltlpsi_ros.storage.robot_store import RobotStore
from ltlpsi_ros.traffic.messages import Grant

_POLL = 0.1  # real seconds between checks of whether the drivers are ready
_WARN_AFTER = 10.0


class RobotNode:
    """`_robot` and its drives belong to the worker's thread, and `_drivers` to the executor's."""

    _robot: Robot

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        node = runtime.node
        self._logger = node.get_logger()
        scenario = declare_scenario(node)
        self._scenario = scenario
        name = read(node, 'robot') or node.get_namespace().rpartition('/')[2]
        self._name = name
        if name not in scenario.robots:
            raise InputError(
                f'{unknown("robot", name, scenario.robots)} (from the parameter robot, or else '
                'the namespace)'
            )
        self._timing = declare_timing(node)
        self._boot_id = new_boot_id()
        self._fingerprint = fingerprint(scenario)
        self._store: RobotStore | None = None
        self._saved: SavedState | None = None  # when it started
        if chosen := read(node, 'state_dir'):
            folder = Path(chosen).expanduser()
            set_aside_if_fresh(node, folder, robot=name)
            self._store = RobotStore(folder, name, scenario, declared_source(node))
            self._saved = self._store.load()
            for note in self._store.notes:
                self._logger.info(note)
        self._unsaved: SavedState | None = None  # the latest, while the store does not take it
        self._stored_model = Restored(scenario, name, self._saved).model
        self._belief: Belief | None = None  # that the drivers were last given
        self._drives: dict[int, Drive] = {}
        self._cancelled: set[int] = set()  # drives whose hardware is not yet back
        self._publisher = RobotPublisher(node, name, self._fingerprint, self._boot_id)
        runtime.closing.callback(self._save_at_exit)  # once the worker has stopped
        self._worker = Worker(
            runtime,
            self._timing,
            self._tick,
            lambda: self._robot.next_tick,
            self._publisher.repeat,
        )
        self._drivers = DriverManager(
            runtime,
            scenario,
            name,
            self._last_region() or scenario.robots[name].start,
            self._fingerprint,
            self._timing,
            lambda *result: self._worker.put(partial(self._finished, *result)),
            lambda *result: self._worker.put(partial(self._returned, *result)),
            lambda change, cause: self._worker.put(partial(self._on_detected, change, cause)),
        )
        runtime.closing.callback(self._drivers.stop)
        Faults(node, self._stored_model, self._publisher.events, self._on_change, self._is_behind)
        self._warn_at = time.monotonic() + _WARN_AFTER
        self._waiting = steady_timer(node, _POLL, self._try_to_join)
        self._joined = False
        topics.BEAT.subscribe(node, partial(self._on_message, Beat))
        topics.SYNC.subscribe(node, partial(self._on_message, Sync), writers=len(scenario.robots))
        if scenario.map.is_limited:
            topics.GRANT.subscribe(node, partial(self._on_message, Grant), name)
        serve_rounds(
            self._worker.inbox, name, self._publisher.wall, self._on_request, runtime.guarded
        )
        runtime.diagnose(self._health)

    def _try_to_join(self) -> None:
        self._runtime.vital(self._join_when_ready)

    def _join_when_ready(self) -> None:
        if self._drivers.has_another_scenario and self._saved:
            self._publisher.announce_mismatch(self._saved)
        if lacking := self._drivers.lacks():
            if time.monotonic() > self._warn_at:
                self._warn_at += 6 * _WARN_AFTER
                self._logger.warning(f'not in the team: it needs {lacking}')
            return
        self._waiting.cancel()
        saved = self._saved
        position = self._position()
        self._robot = Robot(
            self._scenario,
            self._name,
            self._fingerprint,
            self._timing,
            self._boot_id,
            saved,
            position,
        )
        for note in self._robot.notes:
            self._logger.info(note)
        if saved:
            for _ in saved.pending:
                self._publisher.expect([0])  # whoever sent it is no longer known
        if saved and saved.decision:
            self._publisher.publish_assignment(self._robot.executive.plan.decision)
        if belief := _belief(self._robot):
            self._drivers.follow(belief)
        if saved or position:
            states = self._robot.model.states
            for capability in sorted(states, key=lambda name: name == MOTION):  # the base last
                placed = capability == MOTION
                self._drivers.reset(Reset(capability, states[capability], placed))
        self._joined = True
        self._worker.start()

    def _position(self) -> dict[str, str] | None:
        """Where its pose shows it to be, if that is not where it should be."""
        poses = self._drivers.poses
        expected = self._last_region()
        if not (poses and poses.is_located and (found := poses.first_region())):
            return None
        stored = self._saved.states.get(MOTION) if self._saved else None
        motion = self._stored_model.capabilities.get(MOTION)
        if stored and motion and not motion.has(stored):
            return {MOTION: found}
        if expected in ('', found):
            return None
        self._logger.warning(f'it should be in {expected}, but its pose is in {found}')
        return {MOTION: found}

    def _is_behind(self) -> bool:
        return self._worker.inbox.backlog >= MOST_AT_ONCE

    def _last_region(self) -> str:
        """Empty, if it has no motion, or that is in a state which is no region."""
        state = self._stored_model.origins.get(MOTION, '')
        return state if state in self._scenario.map.regions else ''

    def _on_message(self, kind: type[Beat | Sync | Grant], message: Any) -> None:
        if self._joined and (kind is not Sync or message.robot != self._name):
            self._publisher.wall.observe(message.wall)
            self._submit(self._robot.receive, from_ros(message, kind))

    def _on_request(self, request: Request, fingerprint: str, answer: Answer, now: float) -> None:
        self._apply(self._robot.serve(now, request, fingerprint), answer=answer)

    def _tick(self, now: float) -> None:
        if self._unsaved:
            self._save(self._unsaved)
        self._apply(self._robot.tick(now))

    def _on_change(self, change: Change, for_all: bool, stamps: Sequence[int]) -> None:
        def take(now: float) -> None:
            self._publisher.expect(stamps)
            self._apply(self._robot.change(now, change, for_all))

        self._worker.put(take)

    def _submit(self, method: Callable[[float, Any], list[RobotEffect]], argument: object) -> None:
        self._worker.put(lambda now: self._apply(method(now, argument)))

    def _finished(self, number: int, error: str, failure: Failure, now: float) -> None:
        if drive := self._drives.pop(number, None):
            self._apply(self._robot.finished(now, number, error, failure))
            if error and failure is Failure.PREEMPTED:  # any other is a change, and told as one
                self._logger.warning(
                    f'{drive.capability} from {drive.source} to {drive.target} failed: {error}'
                )

    def _returned(self, number: int, error: str, now: float) -> None:
        if number in self._cancelled:
            self._cancelled.remove(number)
            if error:
                self._logger.warning(f'a cancelled move may not have been undone: {error}')
            self._apply(self._robot.returned(now, number, error))

    def _on_detected(self, change: Change, cause: str, now: float) -> None:
        self._apply(self._robot.change(now, change, cause=cause))

    def _apply(self, effects: Sequence[RobotEffect], answer: Answer | None = None) -> None:
        if saved_states := [effect for effect in effects if isinstance(effect, SavedState)]:
            self._save(saved_states[-1])
        self._publisher.publish(effects, answer)
        drivers = self._drivers
        post = self._post
        if (belief := _belief(self._robot)) and belief != self._belief:
            self._belief = belief
            post(partial(drivers.follow, belief))
        for effect in effects:
            if isinstance(effect, Changed) and effect.detected and effect.change != Change():
                self._logger.warning(f'{describe(effect.change, True)}: {effect.cause}')
            elif isinstance(effect, Drive):
                self._drives[effect.number] = effect
                post(partial(drivers.drive, effect))
            elif isinstance(effect, Cancel):
                self._cancelled.add(effect.number)
                drive = self._drives.pop(effect.number, None)
                post(partial(drivers.client.cancel, effect.number, drive))
            elif isinstance(effect, RoundFailed):
                about = describe_job(effect.job)
                self._logger.error(f'internal error in a search for {about}\n{effect.trace}')
            elif isinstance(effect, Reset):
                post(partial(drivers.reset, effect))
            elif isinstance(effect, Wake) and effect.number not in self._drives:
                # A drive's Wake is its deadline, which the drive client keeps instead.
                wake = partial(self._submit, self._robot.wake, effect.number)
                post(partial(drivers.clock.after, effect.after, wake))

    def _post(self, effect: Callable[[], object]) -> None:
        """The planner would wait for ever for an effect that is lost."""
        self._runtime.post(partial(self._runtime.vital, effect))

    def _save(self, saved: SavedState) -> None:
        if not self._store:
            return
        was_stored = not self._unsaved
        self._unsaved = None if self._store.save(saved) else saved
        trouble = self._store.database.trouble
        if was_stored and trouble:
            self._logger.error(f'{trouble}; until it can, it stands still and takes no job')
        elif not (was_stored or trouble):
            self._logger.info('it can store its state again')
        else:
            return
        self._submit(self._robot.note_store, trouble)

    def _save_at_exit(self) -> None:
        if self._store and self._unsaved and not self._store.save(self._unsaved):
            self._logger.error(f'{self._store.database.trouble}; its latest state is lost')

    def _health(self) -> Health:
        lacking = self._drivers.lacks()
        status = self._publisher.status
        trouble = f'it needs {lacking}' if lacking else ''
        if self._runtime.node.count_publishers(topics.STATUS.name.format(robot=self._name)) > 1:
            trouble = f'another node runs as {self._name}, or has just died'
        if not status:
            return trouble or 'starting', {}
        if status.claim and status.claim.joining:
            trouble = trouble or f'it waits for the allocator to admit it to {status.claim.joining}'
        if mismatched := sorted(self._robot.mismatched):
            trouble = trouble or f'it waits for {", ".join(mismatched)} to run the same scenario'
        if status.lost_allocator:
            trouble = trouble or 'it has lost the allocator'
        if status.held:
            trouble = '; '.join(filter(None, (trouble, f'it is held: {status.held}')))
        return trouble, {
            'epoch': self._publisher.epoch,
            'present': status.present,
            **status.states,
        }


def _belief(robot: Robot) -> Belief | None:
    model = robot.model
    drive = robot.executive.mover.drive
    if not (motion := model.capabilities.get(MOTION)):
        return None
    target = drive.target if drive and drive.capability == MOTION else motion.origin
    return Belief((motion.origin, target), model.present, model.leave_detected, motion.failed)


def main() -> NoReturn:
    run('robot', RobotNode)
