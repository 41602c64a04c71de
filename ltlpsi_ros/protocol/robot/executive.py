"""Following a behaviour without ever breaking what the other robots count on."""

from collections.abc import Callable

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.planning.product.planner import Planner, Start
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.effects import Reset, RobotEffect
from ltlpsi_ros.protocol.journal import Stepped
from ltlpsi_ros.protocol.messages import Decision, Report
from ltlpsi_ros.protocol.robot.local_plan import Part
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.protocol.robot.reporter import Testimony
from ltlpsi_ros.protocol.timing import Timing

NO_DECISION = Decision(0, 0, {}, None, 0, frozenset(), (), 'stored')
_LAP = ''  # dwells like a capability, so that a cycle takes time even if nothing moves
_LAPS_AHEAD = 2


class Pilot:
    """Owns the robot's model, its product automata and its part in the decision in force."""

    def __init__(
        self,
        model: RobotModel,
        timing: Timing,
        emit: Callable[[RobotEffect], None],
        report: Report | None = None,
        decision: Decision | None = None,
    ) -> None:
        self.model, self.task, self._emit = model, model.scenario.task, emit
        self.planner, self.mover = Planner(model), Mover(model, timing, emit)
        self.part = Part(self.task, model.name, decision or NO_DECISION)
        self.proposal: Part | None = None  # voted for, so it may come into force at any moment
        self._carries_over = False
        self.troubled = False  # it cannot go on without the allocator
        self.alarm = 0  # the latest epoch in which it broke what the others count on
        unchanged = (0,) * len(self.task.atoms)
        report = report or Report(0, 0, 0, 0, self._truth(), unchanged, frozenset())
        self.testimony = Testimony(report)
        self.part.reached = report.reached
        self.part.barrier.hear(model.name, report.reached, report.passed)
        self.observe(fault=True)

    def report(self) -> Report:
        part = self.part
        return self.testimony.report(part.decision.epoch, part.reached, part.barrier.passed)

    def advance(self, free: bool) -> None:
        """Take every step that is due. A robot that is not `free` only does what cannot wait."""
        part = self.part
        self.mover.resume()
        self.observe()
        self._evict()
        if free and part.behaviour is None and not self.troubled:
            self.replan()
        while not (self.mover.move or self.troubled) and (free or self._leap_is_due()):
            if not self._step():
                break

    def arrive(self) -> None:
        self.mover.arrive()
        if self.part.stepping and not self.mover.move:
            self._complete_step()
        # From the end of a move that it could not abort, a team that holds may find a way.
        self.troubled |= self.part.decision.trace is None and not self.mover.move
        self.observe()

    def absorb(self, change: Change) -> str:
        """Steps 1 and 2. Return the outcome, `troubled`, or nothing if nothing is altered."""
        model, part, before = self.model, self.part, self.model.states
        edit = model.apply(change)
        forced = {n: state for n, state in model.states.items() if state != before.get(n, state)}
        if not (edit or forced):
            return ''
        self.planner.store(edit)
        spoilt = self._stop_lost_move(forced)
        for name, state in forced.items():
            self._emit(Reset(name, state))
        spoilt |= not part.own.isdisjoint(self.observe(fault=True)) or part.spoilt_by(edit, model)
        relevant = {p for literal in part.own for p in self.task.atom(literal).propositions}
        spoilt |= bool(forced and forced.keys() & self.planner.providers(frozenset(relevant)))
        spoilt |= self._evict()
        if self.proposal:
            self.proposal.follow(None)
        if part.active and (self.troubled or not model.present or (spoilt and not self.replan())):
            self.troubled = True
            if part.promised_to_leap():
                self.alarm = max(self.alarm, part.decision.epoch)
            return 'troubled'
        return 'replanned' if spoilt and part.active else 'stored'

    def replan(self) -> bool:
        """Find a new behaviour for the same bindings."""
        behaviour = self.planner.behaviour(self.part.itinerary(entering=False), self.starts())
        if behaviour and behaviour.abort:
            self._abort()
        self.part.follow(behaviour)
        self.troubled = behaviour is None
        return not self.troubled

    def prepare(self, decision: Decision) -> bool | None:
        """Get ready for a decision. Say whether the behaviour changes, or None if it cannot be."""
        self.proposal = None
        new, old = Part(self.task, self.model.name, decision), self.part
        self._carries_over = not self.troubled and old.carries_over_to(new)
        if new.active and not self._carries_over:
            behaviour = self.planner.behaviour(new.itinerary(entering=True), self.starts())
            if behaviour is None or not self.model.present:
                self.troubled = True  # so that the next round asks for its options
                return None
            if behaviour.abort:
                self._abort()
            new.follow(behaviour)
        elif not new.active:
            self.stop()
        self.proposal = new
        self.testimony.vote()
        return not self._carries_over and (new.has_moves() or old.has_moves() or self.troubled)

    def adopt(self, decision: Decision) -> None:
        new, voted = self.proposal, False
        if new and (new.decision.epoch, new.decision.round) == (decision.epoch, decision.round):
            new.decision, voted = decision, True
            if self._carries_over:
                new.take_over(self.part)
        else:
            new = Part(self.task, self.model.name, decision)
        if decision.trace is None:
            new.inherited = self.part.held() & self.testimony.truth
        self.part, self.proposal = new, None
        self.testimony.begin_epoch(decision.start, voted)
        self.troubled = new.active and bool(self.testimony.upset or not self.model.present)
        new.barrier.hear(self.model.name, new.reached)
        if not new.active:
            self.stop()

    def disown(self, version: int) -> None:
        """After a restart without its memory, the robot cannot say what it has done."""
        self.testimony.version = max(self.testimony.version, version)
        self.testimony.doubt(self.testimony.truth)
        self.testimony.mark_upset(self.part.own, self.part.decision.start)

    def starts(self) -> list[Start]:
        """Where a new behaviour may begin."""
        model, move = self.model, self.mover.move
        if move is None:
            return [*map(self._after, self.mover.evictions())] or self.planner.at_rest()
        starts = [self._after(move)] * model.capabilities[move.capability].allows(move.path)
        if origin := self._safe_origin():
            starts.append(Start({**model.states, **origin}, (model.labels(origin),), abort=True))
        return starts

    def unsteady(self) -> frozenset[int]:
        """The atoms that the move under way, or its abort, may yet change."""
        move = self.mover.move
        ahead = (*self.mover.way(move), self.model.labels(self.mover.origin())) if move else ()
        truth = self.testimony.truth
        return frozenset(abs(n) for labels in ahead for n in truth - self.planner.truth(labels))

    def stop(self) -> None:
        """Abort the move under way, unless that would break what the others count on."""
        if self._safe_origin():
            self._abort()

    def stop_leap(self) -> None:
        """A round needs to know on which side of a leap the team is."""
        if self.part.stepping and self.part.stage.leap == self.model.name:
            self.stop()

    def heed_alarm(self) -> None:
        """Abort a move that could break the task now that a peer has failed."""
        move, origin = self.mover.move, self.mover.origin()
        if move and origin:
            own = self.part.own | (self.proposal.own if self.proposal else frozenset())
            guarded = self.task.guarded & own & self.testimony.truth
            if not self._respects(move, guarded) and guarded <= self._truth(origin):
                self._abort()

    def _leap_is_due(self) -> bool:
        """Whether a peer has made its half of a joint leap, so that ours cannot wait."""
        part = self.part
        return (
            part.stage.leap == TOGETHER
            and part.barrier.passed == part.reached
            and part.barrier.someone_has_left()
        )

    def observe(self, fault: bool = False) -> Cube:
        """Bring the testimony up to date, and raise the alarm if need be. Return what was lost."""
        part, lost = self.part, self.testimony.observe(self._truth())
        if not lost:
            return lost
        if part.stepping and part.stage.leap and not fault and part.gate() <= self.testimony.truth:
            self._complete_step()
        broken = lost & self._held()
        if broken:
            self.alarm = (self.proposal or part).decision.epoch
        if fault and self.proposal:
            broken |= lost & (part.own | self.proposal.own)
        if broken:
            self.testimony.mark_upset(broken, part.barrier.passed)
            self.troubled = True
        return lost

    def _step(self) -> bool:
        """Take the next step if its time has come."""
        part, mover = self.part, self.mover
        step, barrier = part.step, part.barrier
        if step is None:
            if part.behaviour is None or part.finished or _LAP in mover.dwelling:
                return False
            mover.dwell(_LAP)
            part.cursor, part.laps = part.behaviour.loop, part.laps + 1
            return True
        leap, ahead = part.stage.leap, part.reached > barrier.passed
        peers = barrier.awaited(part.reached) if leap == TOGETHER else ()
        together = len(peers) if self.model.name in peers else 0
        if ahead and (together or (leap and step.move)):
            return False
        if step.move:
            if step.move.capability in mover.dwelling or part.leapt_ahead():
                return False
            if not (leap or self._respects(step.move, part.held())):
                self.troubled = not ahead  # no sound behaviour gets here, but a check is cheap
                return False
            part.stepping = True
            mover.begin(step.move, together)
            self.observe()
            return True
        if not leap and part.reached >= barrier.passed + _LAPS_AHEAD * len(part.trace.stages):
            return False
        if mover.dwelling and part.trace.at(part.reached + 1).leap == TOGETHER:
            return False
        if part.reached >= barrier.passed and not part.gate() <= self.testimony.truth:
            self.troubled = True
            return False
        if together:
            self._emit(Stepped(self.model.name, {}, together=together))
        self._complete_step()
        return True

    def _complete_step(self) -> None:
        self.part.complete_step()
        self.part.barrier.hear(self.model.name, self.part.reached)

    def _stop_lost_move(self, forced: dict[str, str]) -> bool:
        """Give up a move that a change has made impossible. Say whether there was one."""
        move = self.mover.move
        if move is None:
            return False
        capability = self.model.capabilities[move.capability]
        if move.capability not in forced and self.model.present:
            if capability.allows(move.path):
                return False
            if capability.leads_along(move.path) and not self._safe_origin():
                self.part.follow(None)  # it cannot go back, so it will be evicted on arrival
                return True
        self._forget_move()
        self.mover.abort(forced=move.capability in forced)
        if forced.get(move.capability) == capability.origin != capability.initial:
            del forced[move.capability]  # the driver's own way back covers it
        return True

    def _abort(self) -> None:
        self._forget_move()
        self.mover.abort()
        self.observe()

    def _forget_move(self) -> None:
        """A behaviour that began at the end of the move is void. One that holds it can redo it."""
        move = self.part.step.move if self.part.stepping and self.part.step else None
        if move is None or self.mover.origin() != {move.capability: move.path[0]}:
            self.part.follow(None)
        self.part.stepping = False
        if self.proposal:
            self.proposal.follow(None)

    def _evict(self) -> bool:
        """Leave a state in which the robot may no longer wait. Say whether that was needed."""
        if not (self.part.decision.started and self.model.present and any(self.mover.evictions())):
            return False
        if self.mover.move:
            if not self.mover.origin():
                return False
            self._abort()
        move = min(self.mover.evictions(), key=self._harm, default=None)
        if move is None:
            return False
        self.part.follow(None)
        if self.proposal:
            self.proposal.follow(None)
        self.mover.begin(move)
        self.observe(fault=True)
        return True

    def _harm(self, eviction: Move) -> tuple[int, bool, float]:
        start = self._after(eviction)
        broken = sum(len(self._held() - self.planner.truth(each)) for each in start.passing)
        onward = self.planner.behaviour(self.part.itinerary(entering=False), [start])
        return broken, onward is None, eviction.cost + (onward.cost if onward else 0)

    def _after(self, move: Move) -> Start:
        return Start({**self.model.states, move.capability: move.path[-1]}, self.mover.way(move))

    def _safe_origin(self) -> dict[str, str] | None:
        origin = self.mover.origin()
        if origin and self._held() & self.testimony.truth <= self._truth(origin):
            return origin
        return None

    def _held(self) -> Cube:
        held, proposal = self.part.held(), self.proposal
        return held | proposal.held() | proposal.trace.entry & proposal.own if proposal else held

    def _respects(self, move: Move, cube: Cube) -> bool:
        return all(cube <= self.planner.truth(labels) for labels in self.mover.way(move))

    def _truth(self, states: dict[str, str] | None = None) -> Cube:
        return self.planner.truth(self.model.labels(states) & self.task.propositions)
