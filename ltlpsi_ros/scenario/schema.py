"""The scenario format, described once: for reading files and for the JSON Schema."""

from ltlpsi_ros.scenario.shapes import (
    Choice,
    Field,
    Flag,
    Items,
    Kinds,
    ListOrMapping,
    Number,
    Record,
    Schema,
    Table,
    Text,
    TextOr,
    WordOr,
)

VERSION = 1
MOST_NAME_LENGTH = 100
MOST_REGIONS = 250_000
MOST_PIXELS = 64_000_000
MOST_ROBOTS = 1_000
MOST_CAPABILITIES = 200
MOST_STATES = 1_000
MOST_EVENTS = 10_000
MOST_JOBS = 100_000
MOST_TEMPLATES = 1_000
MOST_PRIORITY = 1_000_000
MOST_CHANGES = 100_000  # an event for all is one change for each robot
MOST_DISTINCT = 50_000  # enough for every pair of bindings
EVERY_PAIR = 'all'  # as `distinct`
LEAST_POSITIVE = 0.001  # of a length, a duration or a speed

NAME = Text('a name of letters, digits and _', r'\w+', MOST_NAME_LENGTH)
_ROBOT_NAME = Text(
    'a name that ROS allows (an ASCII letter, then letters, digits and single _)',
    '[A-Za-z](_?[A-Za-z0-9])*_?',
    MOST_NAME_LENGTH,
)
_STATE = Text('a state, such as idle, hall or hall->dock', r'\w+(->\w+)?', 2 * MOST_NAME_LENGTH + 2)
_NAMES = Items(NAME, 'a list of names, as in [a, b]')
_LISTED_PAIR = Items(NAME, 'a pair of regions within a list, as in [[a, b]]', 2, 2)
_PAIRS = Items(_LISTED_PAIR, 'a list of pairs of regions, as in [[a, b]]')
_POINT = Items(Number(), 'a point, [x, y]', 2, 2)
_POSITIVE = Number(least=LEAST_POSITIVE)
_CAPACITY = Number(least=1, whole=True)
PATH = Text('a path', most=4096)

_TASK_FIELDS = {
    'formula': Field(Text('a formula'), 'The task, in LTL^psi.', required=True),
    'min_robots': Field(
        Table(NAME, Number(1, MOST_ROBOTS, whole=True)),
        'The fewest robots for each binding. Default 1.',
    ),
    'distinct': Field(
        WordOr(
            EVERY_PAIR,
            Items(
                Items(NAME, 'a list of two or more bindings, as in [[1, 2]]', least=2),
                f'a list of lists of bindings, or {EVERY_PAIR}',
                most=MOST_DISTINCT,
            ),
        ),
        'Lists of bindings that no one robot may hold all of. all: no robot holds two.',
    ),
    'team': Field(
        Choice('team', ('redundant', 'cheapest', 'fastest')),
        'redundant (default): every robot takes all it can. cheapest: the team of least cost. '
        'fastest: the team that finishes first.',
    ),
    'no_handover': Field(
        _NAMES,
        'Bindings whose progress stays with the robots that made it: a new one begins again.',
    ),
}
TASK_KEYS = tuple(_TASK_FIELDS)
TASK = Record(_TASK_FIELDS)

_JOB_TASK_FIELDS = {
    **_TASK_FIELDS,
    'team': Field(
        _TASK_FIELDS['team'].shape,
        'fastest (default): the team that finishes first. cheapest: the team of least cost. '
        'redundant: every free robot takes all it can.',
    ),
}

_TEMPLATE = Record(
    {
        **_JOB_TASK_FIELDS,
        'formula': Field(
            Text('a formula'),
            'The task, in LTL^psi, with placeholders in its propositions, as in $from_c.',
            required=True,
        ),
        'description': Field(Text(most=1000), 'What it is for, as shown to those who submit it.'),
    }
)

_JOB_NAME = Text('a name of letters, digits, _ - and .', r'(\w|[.-])+', MOST_NAME_LENGTH)
_JOB_FIELDS = {
    'name': Field(_JOB_NAME, 'A name that no other job has.', required=True),
    **_JOB_TASK_FIELDS,
    'formula': Field(Text('a formula'), 'The task, in LTL^psi. Or give a template.'),
    'template': Field(NAME, 'Instead of a formula: go_to, deliver, patrol or a declared template.'),
    'values': Field(Table(NAME, NAME), "A name for each of the template's placeholders."),
    'priority': Field(
        Number(-MOST_PRIORITY, MOST_PRIORITY, whole=True), 'The higher is staffed first. Default 0.'
    ),
}
JOB = Record(_JOB_FIELDS)
JOBS = Items(
    Record(
        {
            **_JOB_FIELDS,
            'at': Field(Number(least=0), 'When it is submitted; seconds. Default 0.'),
            'cancel_at': Field(Number(least=0), 'When it is cancelled, if not ended; seconds.'),
        }
    ),
    'a list of jobs',
    most=MOST_JOBS,
)

_REGION = Record(
    {
        'rect': Field(
            Items(Number(), '[left, bottom, right, top]', 4, 4), 'Left, bottom, right, top; metres.'
        ),
        'polygon': Field(Items(_POINT, 'three or more points', 3, 10_000), 'The corners; metres.'),
        'at': Field(_POINT, 'The position of a waypoint; metres.'),
        'labels': Field(_NAMES, 'Further names, which regions may share.'),
        'level': Field(Text(most=MOST_NAME_LENGTH), 'The floor that it is drawn on.'),
        'capacity': Field(_CAPACITY, "How many robots it takes. Default: the map's capacity."),
    }
)

_DOOR = Record(
    {
        'between': Field(
            Items(NAME, 'two regions, [a, b]', 2, 2), 'The regions that it joins.', required=True
        ),
        'at': Field(_POINT, 'Where the door is; metres.'),
        'length': Field(_POSITIVE, 'Metres. Default: centre to door to centre, or 1.'),
        'one_way': Field(Flag(), 'It leads only from the first region to the second.'),
        'closed': Field(Flag(), 'No robot can use it until a change opens it.'),
        'capacity': Field(_CAPACITY, 'How many robots may cross at once. Default: any number.'),
        'width': Field(_POSITIVE, 'Metres between its posts.'),
    }
)

PLACEMENT_FIELDS = {
    'resolution': Field(Number(LEAST_POSITIVE, 100), 'Metres a pixel.', required=True),
    'origin': Field(
        Items(Number(-1e8, 1e8), '[x, y, yaw]', 3, 3),
        "The pose of the image's lower left corner: [x, y, yaw].",
        required=True,
    ),
}
_PIXELS = Text('pixels . # and ?, each after an optional count', '([0-9]{0,8}[.#?])+', 1_000_000)
_IMAGE = Record(
    {
        **PLACEMENT_FIELDS,
        'rows': Field(
            Items(_PIXELS, 'a list of rows', least=1),
            'From the top: . is free, # occupied and ? unknown. 12. is twelve free pixels.',
            required=True,
        ),
    }
)

# A number passes for a name here, so that a point without its own brackets can get a hint.
_LABELLED = Text('a name of letters, digits and _', r'(\w+|-?[0-9.]+)', MOST_NAME_LENGTH)

_MAP = Record(
    {
        'regions': Field(
            ListOrMapping(
                Items(NAME, 'a list of names', most=MOST_REGIONS),
                Table(NAME, _REGION, MOST_REGIONS),
            ),
            'The places: a list of names, or each name with its geometry. With an occupancy map '
            'as the file: the rooms that are outlined on it.',
        ),
        'doors': Field(Items(ListOrMapping(_LISTED_PAIR, _DOOR)), 'The ways between regions.'),
        'file': Field(PATH, 'A Nav2, Open-RMF or MovingAI map, relative to the scenario.'),
        'cell_size': Field(
            _POSITIVE,
            'The side of the cells of an occupancy map; metres. Default: the widest robot plus '
            '0.2, and at least 0.5.',
        ),
        'image': Field(
            TextOr(PATH, _IMAGE),
            'A Nav2 occupancy map to lie beneath the regions: its YAML file, or the image itself.',
        ),
        'graph': Field(
            Number(least=0, whole=True), "The fleet's graph in a building map. Default: the lowest."
        ),
        'labels': Field(
            Table(
                NAME, Items(TextOr(_LABELLED, _POINT), 'a list of names or points, as in [a, b]')
            ),
            'Further names, each with the regions that bear it, by name or by a point [x, y].',
        ),
        'capacity': Field(_CAPACITY, 'How many robots a region takes. Default: any number.'),
    }
)

_STATE_FIELDS = {
    'labels': Field(_NAMES, 'The propositions that hold in this state.'),
    'duration': Field(_POSITIVE, 'Seconds. Without it the robot may wait in this state.'),
}
_TRANSITION_FIELDS = {
    'source': Field(_STATE, 'The state that it leaves.', required=True),
    'target': Field(_STATE, 'The state that it enters.', required=True),
    'cost': Field(Number(least=0), "Default: the target's duration, or 0.1 for an instant move."),
}

_LASTING = Field(Flag(), 'Its state outlives moves and jobs. Default false.')
_CAPABILITY = Kinds(
    'It is switch, action or graph.',
    {
        'switch': {'lasting': _LASTING},
        'action': {
            'duration': Field(_POSITIVE, 'The seconds that it takes.', required=True),
            'lasting': _LASTING,
        },
        'graph': {
            'initial': Field(
                NAME, 'The state to start in and to drop to on failure. Default idle.'
            ),
            'states': Field(
                Table(NAME, Record(_STATE_FIELDS), MOST_STATES),
                'The states by name.',
                required=True,
            ),
            'transitions': Field(Items(Record(_TRANSITION_FIELDS)), 'The moves between states.'),
            'lasting': _LASTING,
        },
    },
)

_ROBOT = Record(
    {
        'start': Field(
            TextOr(NAME, _POINT),
            'The region that it starts in, a label that only that region has, or a point [x, y].',
        ),
        'capabilities': Field(_NAMES, 'What it can do, such as [motion].', required=True),
        'speed': Field(_POSITIVE, 'Metres a second. Default 1.'),
        'radius': Field(Number(least=0), 'Of its body, in metres. Default 0: it has none.'),
        'prefer': Field(_NAMES, 'The bindings to start with, when some trace allows it.'),
        'present': Field(Flag(), 'false: it is out of the team until it joins.'),
    }
)

_OWNER = {'capability': Field(NAME, 'The capability to change.', required=True)}
_TRANSITIONS = Items(Record({**_OWNER, **_TRANSITION_FIELDS}))
_NEW_STATE = Record(
    {**_OWNER, 'name': Field(NAME, 'The name of the new state.', required=True), **_STATE_FIELDS}
)

CHANGE_FIELDS = {
    'fail': Field(_NAMES, 'Capabilities that drop to their initial state and can do nothing.'),
    'gain': Field(_NAMES, 'Declared capabilities that the robot gets, or gets back.'),
    'close': Field(_PAIRS, 'Pairs of regions between which the robot loses the way.'),
    'open': Field(_PAIRS, 'Pairs of regions between which the robot gains a way.'),
    'remove': Field(_TRANSITIONS, 'Transitions that the robot loses.'),
    'add': Field(_TRANSITIONS, 'Transitions that the robot gains, or whose cost changes.'),
    'states': Field(Items(_NEW_STATE), 'New states for add.'),
    'leave': Field(Flag(), 'The robot goes out of the team.'),
    'join': Field(Flag(), 'The robot comes into the team.'),
    'position': Field(Table(NAME, _STATE), 'The state that each capability is now in.'),
    'resume': Field(Flag(), 'Frees a robot that is held: a person has seen to its load.'),
}
CHANGE = Record(CHANGE_FIELDS, extensible=True)

_EVENT = Record(
    {
        'at': Field(Number(least=0), 'The seconds from the start.', required=True),
        'robot': Field(NAME, 'The robot that changes, or all.', required=True),
        **CHANGE_FIELDS,
    }
)

SCENARIO = Record(
    {
        'version': Field(
            Number(VERSION, VERSION, whole=True), f'Begin with version: {VERSION}.', required=True
        ),
        'task': Field(TASK, 'What the team must do. With jobs, it may be left out.'),
        'map': Field(_MAP, 'The workspace: regions and doors, or a map file.'),
        'capabilities': Field(
            Table(NAME, _CAPABILITY, MOST_CAPABILITIES), 'What robots can do. motion is built in.'
        ),
        'robots': Field(
            Table(_ROBOT_NAME, _ROBOT, MOST_ROBOTS), 'The team, by name.', required=True
        ),
        'events': Field(Items(_EVENT, most=MOST_EVENTS), 'Scripted changes, in time order.'),
        'templates': Field(
            Table(NAME, _TEMPLATE, MOST_TEMPLATES), 'Kinds of job, submitted by name and values.'
        ),
        'jobs': Field(JOBS, 'Further tasks, each with a beginning and an end.'),
    }
)


def json_schema() -> Schema:
    return {
        '$schema': 'http://json-schema.org/draft-07/schema#',
        'title': f'ltlpsi_ros scenario, version {VERSION}',
        **SCENARIO.schema(),
        'anyOf': [{'required': ['task']}, {'required': ['jobs']}],
    }
