"""Scenarios in a line or two, for tests."""

from ltlpsi_ros.scenario.loader import scenario_from_data

CAPABILITIES = {
    'camera': {'kind': 'switch'},
    'beep': {'kind': 'switch'},
    'push': {'kind': 'action', 'duration': 2},
}


def sketch(formula, doors='a-b b-c c-d', events=(), task=None, jobs=None, capacity=None, **robots):
    """Each robot is its start and its capabilities besides motion: `ant='a camera'`.

    A door is `a-b`, or `a>b` for one way, and takes four seconds. A digit is a preferred binding.
    """
    ways = [door.replace('>', '-').split('-') for door in doors.split()]
    return scenario_from_data(
        {
            'version': 1,
            **({'task': {'formula': formula, **(task or {})}} if formula else {}),
            **({} if jobs is None else {'jobs': jobs}),
            'capabilities': CAPABILITIES,
            'map': {
                **({'capacity': capacity} if capacity else {}),
                'regions': sorted({region for way in ways for region in way}),
                'doors': [
                    {'between': way, 'length': 4, 'one_way': '>' in door}
                    for way, door in zip(ways, doors.split())
                ],
            },
            'robots': {name: _robot(*words.split()) for name, words in robots.items()},
            'events': [{'at': at, 'robot': robot, **change} for at, robot, change in events],
        }
    )


def _robot(start, *words):
    return {
        'start': start,
        'capabilities': ['motion', *(w for w in words if not w.isdigit())],
        'prefer': [w for w in words if w.isdigit()],
    }


def lines(log, kind):
    return [line for line in log if line['type'] == kind]


def moves(log, robot, capability='motion'):
    """The times and states of one capability, after the first step."""
    return [
        (line['t'], line['states'][robot][capability])
        for line in lines(log, 'step')[1:]
        if capability in line.get('states', {}).get(robot, {})
    ]
