"""What the page may ask of a live run, checked before anything is sent."""

from dataclasses import dataclass

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.model.scenario import ALL, MOTION, Scenario
from ltlpsi_ros.scenario.canonical import change_from_data
from ltlpsi_ros.scenario.job_reader import read_job
from ltlpsi_ros.scenario.names import check_name, check_names
from ltlpsi_ros.scenario.schema import CHANGE_FIELDS, MOST_NAME_LENGTH, NAME
from ltlpsi_ros.scenario.shapes import Field, Flag, Number, Record, Text

_CLICKABLE = ('fail', 'gain', 'close', 'open', 'leave', 'join', 'resume', 'position')
_COMMAND = Record(
    {
        'robot': Field(NAME),
        'change': Field(Record({key: CHANGE_FIELDS[key] for key in _CLICKABLE})),
        'paused': Field(Flag()),
        'speed': Field(Number(least=0.01)),
        'events': Field(Flag()),
        'restart': Field(Flag()),
        'submit': Field(Record({}, extensible=True)),  # `read_job` has the messages of `check`
        'cancel': Field(Text("a job's name", r'(\w|[.-])+', MOST_NAME_LENGTH)),
    }
)


@dataclass(frozen=True)
class Fault:
    robot: str  # or ALL
    change: Change


@dataclass(frozen=True)
class SetPace:
    """None leaves a setting as it is."""

    paused: bool | None = None
    speed: float | None = None


@dataclass(frozen=True)
class PlayEvents:
    pass


@dataclass(frozen=True)
class Restart:
    pass


@dataclass(frozen=True)
class Submit:
    job: Job


@dataclass(frozen=True)
class Cancel:
    name: str


Command = Fault | SetPace | PlayEvents | Restart | Submit | Cancel


def read_command(data: object, scenario: Scenario) -> Command:
    """Raises InputError. Whether a change suits the robot is left to that robot."""
    command = _COMMAND.read(data)
    if command.keys() == {'robot', 'change'}:
        return _fault(command['robot'], change_from_data(command['change']), scenario)
    if command and command.keys() <= {'paused', 'speed'}:
        return SetPace(**command)
    if command == {'events': True}:
        return PlayEvents()
    if command == {'restart': True}:
        return Restart()
    if command.keys() == {'submit'}:
        return Submit(read_job(command['submit'], scenario))
    if command.keys() == {'cancel'}:
        return Cancel(command['cancel'])
    raise InputError(
        'a command is robot and change; paused or speed; events; restart; submit; or cancel'
    )


def _fault(robot: str, change: Change, scenario: Scenario) -> Fault:
    check_name('robot', robot, [*scenario.robots, ALL])
    for names in (change.fail, change.gain, tuple(change.position)):
        check_names('capability', names, [MOTION, *scenario.capabilities])
    for pair in (*change.close, *change.open):
        check_names('region', pair, scenario.map.regions)
    return Fault(robot, change)
