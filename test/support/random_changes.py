"""Random changes to one robot on a small site."""

from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.scenario.loader import scenario_from_data

SITE = scenario_from_data(
    {
        'version': 1,
        'jobs': [],
        'map': {'regions': ['a', 'b', 'c'], 'doors': [['a', 'b'], ['b', 'c']]},
        'capabilities': {'lamp': {'kind': 'switch'}, 'horn': {'kind': 'switch'}},
        'robots': {'ant': {'start': 'a', 'capabilities': ['motion', 'lamp']}},
    }
)
CAPABILITIES = ['motion', 'lamp', 'horn', 'wings']
DOORS = [('a', 'b'), ('b', 'a'), ('b', 'c'), ('a', 'c'), ('a', 'attic')]
HOPS = [
    Transition('motion', 'a', 'a->b'),
    Transition('motion', 'b->a', 'a'),
    Transition('motion', 'c', 'c->a'),
    Transition('lamp', 'idle', 'active'),
    Transition('lamp', 'idle', 'dim'),
    Transition('lamp', 'active', 'active'),
    Transition('horn', 'active', 'idle'),
]
POSITIONS = [{'motion': 'b'}, {'motion': 'c'}, {'lamp': 'active'}, {'horn': 'active'}]


def random_change(rng):
    """Some are bad, and some only until another has been applied."""
    parts = {
        'fail': (rng.choice(CAPABILITIES),),
        'gain': (rng.choice(CAPABILITIES),),
        'close': (rng.choice(DOORS),),
        'open': (rng.choice(DOORS),),
        'remove': (rng.choice(HOPS),),
        'add': (rng.choice(HOPS),),
        'states': (NewState('lamp', 'dim'),),
        'leave': True,
        'join': True,
        'position': rng.choice(POSITIONS),
    }
    return Change(**{key: parts[key] for key in rng.sample(sorted(parts), rng.randint(1, 3))})
