"""Small seeded scenarios that between them use the whole grammar and every kind of change."""

import random
from itertools import pairwise

import networkx as nx

TOOLS = ('lamp', 'siren')
# A and B are bindings; x and y are things that a robot does; here is a place; tool is a switch.
SHAPES = (
    'F {x}^A',
    'F ({x}^A & {y}^B)',
    'F ({x}^A & F ({y}^B & F {here}^A))',
    'F {x}^(A|B)',
    'F {x}^(A&B)',
    'F {x}^A | G F {y}^B',
    'F G {x}^A',
    '(F {x} & G !{here})^A',
    '!((F {x})^A) & F {y}^B',
    '(!{here} U {x})^A',
    '{here}^A U {y}^B',
    'F {x}^A & !({x}^A) U {y}^B',
    'F {x}^A & (!{x})^A W {y}^B',
    'F {x}^A & {y}^B R (!{x})^A',
    'F {x}^A & G ({x}^A -> {y}^B)',
    'F {here}^A & G ({here}^A -> {tool}^B)',
    'F {here}^A & F {here}^B & G !({here}^A & {here}^B)',
    'F drill^A & G (drill^A -> {tool}^B)',
    'F {x}^A & G (!({tool}^A) -> F {y}^B)',
    'G F {x}^A & G F {y}^A',
    'G F {x}^A & G F {y}^B & G !({x}^A & {y}^B)',
    'G F {x}^A & G F (!{x})^A & G ({x}^A -> F {y}^B)',
    'F ({x}^A & F {y}^A)',
    'F (({here} & drill)^A & F {y}^A)',
    'G F drill^A & G (drill^A -> drill^A U (!(drill^A) & !(drill^A) U {y}^B))',
)


def random_scenario(seed):
    rng = random.Random(seed)
    regions = [f'zone{i}' for i in range(rng.randint(3, 5))]
    ways = list(pairwise(regions))
    if rng.random() < 0.7:
        ways.append((regions[-1], regions[0]))
    doors = [{'between': list(way), 'length': rng.randint(1, 5)} for way in ways]
    if len(ways) == len(regions) and rng.random() < 0.3:
        rng.choice(doors)['one_way'] = True
    robots = {
        name: {
            'start': rng.choice(regions),
            'speed': rng.choice([0.7, 1, 3]),
            'capabilities': ['motion', *(c for c in (*TOOLS, 'drill') if rng.random() < 0.8)],
        }
        for name in ('ada', 'bob', 'cy', 'dot')[: rng.randint(2, 4)]
    }
    return {
        'version': 1,
        'task': _task(rng, regions),
        'map': {'regions': regions, 'doors': doors},
        'capabilities': {
            **{tool: {'kind': 'switch'} for tool in TOOLS},
            'drill': {'kind': 'action', 'duration': 1.5},
        },
        'robots': robots,
        'events': sorted(
            (event for _ in range(rng.randint(0, 3)) for event in _events(rng, robots, ways)),
            key=lambda event: event['at'],
        ),
    }


def random_jobs(seed):
    """The same site, team and faults with three to six jobs, and now and then the task too."""
    scenario = random_scenario(seed)
    rng = random.Random(f'jobs {seed}')
    regions = scenario['map']['regions']
    scenario['jobs'] = []
    if rng.random() < 0.75:
        del scenario['task']
    for i in range(rng.randint(3, 6)):
        a, b = rng.sample(regions, 2)
        delivery = {'formula': f'F ({a}_c^c & F {b}_c^c)', 'no_handover': ['c']}
        job = (
            delivery if rng.random() < 0.4 else _task(rng, regions, most_shapes=rng.choice([1, 2]))
        )
        job |= {'name': f'job{i}', 'at': round(rng.uniform(0, 15), 1)}
        if rng.random() < (0.7 if 'G F' in job['formula'] else 0.15):
            job['cancel_at'] = job['at'] + rng.choice([0, 0.05, round(rng.uniform(0, 40), 1)])
        scenario['jobs'].append(job | {'priority': rng.choice([0, 0, 1])})
    return scenario


def random_traffic(seed):
    """The same task or jobs where there is little room, with some side rooms to give way in."""
    rng = random.Random(f'traffic {seed}')
    if rng.random() < 0.3:
        return random_deliveries(seed)
    scenario = rng.choice([random_scenario, random_jobs])(seed)
    site = scenario['map']
    robots = scenario['robots']
    regions = list(site['regions'])
    for i in range(rng.randint(1, 4)):
        site['doors'].append({'between': [rng.choice(regions), f'bay{i}'], 'length': 1})
        regions.append(f'bay{i}')
    site['regions'] = {name: {'capacity': 2} if rng.random() < 0.2 else {} for name in regions}
    if rng.random() < 0.8:
        site['capacity'] = 1
    for door in site['doors']:
        if rng.random() < 0.5:
            door['capacity'] = 1
    for robot, start in zip(robots.values(), rng.sample(regions, len(robots))):
        robot['start'] = start
    if rng.random() < 0.2:
        robots['eve'] = {'start': rng.choice(regions), 'capabilities': ['motion'], 'present': False}
        scenario['events'].append(
            {'at': round(rng.uniform(0, 10), 2), 'robot': 'eve', 'join': True}
        )
        scenario['events'].sort(key=lambda event: event['at'])
    return scenario


def random_deliveries(seed):
    """On a grid with walls and dead ends. With fewer robots than leaves, all can be done."""
    rng = random.Random(f'deliveries {seed}')
    grid = nx.grid_2d_graph(rng.randint(3, 6), rng.randint(3, 4))
    leaves = 0
    while leaves < 3:
        tree = nx.random_spanning_tree(grid, seed=rng)
        leaves = sum(degree == 1 for _, degree in tree.degree)
    ways = [*tree.edges, *(way for way in grid.edges - tree.edges if rng.random() < 0.3)]
    name = 'x{0[0]}_y{0[1]}'.format
    cells = list(map(name, grid))
    starts = rng.sample(cells, rng.randint(2, min(leaves - 1, len(cells) // 3)))
    return {
        'version': 1,
        'map': {'capacity': 1, 'regions': cells, 'doors': [list(map(name, way)) for way in ways]},
        'robots': {
            f'r{i}': {'start': start, 'speed': rng.choice([0.5, 1, 2]), 'capabilities': ['motion']}
            for i, start in enumerate(starts)
        },
        'jobs': [
            {
                'name': f'job{i}',
                'at': i,
                'formula': 'F ({}_c^c & F {}_c^c)'.format(*rng.sample(cells, 2)),
                'no_handover': ['c'],
            }
            for i in range(rng.randint(4, 10))
        ],
    }


# Each with the actions that binding 1 has to do, and where.
WORK = {
    'F (({a}_c & pick_c)^1 & F ({b}_c & drop_c)^1)': [('pick', 'a'), ('drop', 'b')],
    'F (({a}_c & pick)^1 & F ({b}_c & drop)^1)': [('pick', 'a'), ('drop', 'b')],
    'F ({a}_c & pick_c)^1 & F ({b}_c & pick_c)^1': [('pick', 'a'), ('pick', 'b')],
    'F ({a}_c & drop)^1 & F ({b}_c & pick)^1': [('drop', 'a'), ('pick', 'b')],
    'F (({a}_c & pick_c)^1 & {a}_c^2 & F ({b}_c & drop_c)^1)': [('pick', 'a'), ('drop', 'b')],
    'F ({a}_c & drop)^1 & G (drop^1 -> lamp^2)': [('drop', 'a')],
    'F ({a}_c & pick_c)^1 & G lamp^1': [('pick', 'a')],
}


def random_actions(seed):
    """Job after job with the same actions, which fail and come back, on a ring of rooms."""
    return random_work(seed)[0]


def random_work(seed):
    """That scenario, and for each job the actions that it takes, with their places."""
    rng = random.Random(f'actions {seed}')
    regions = [f'zone{i}' for i in range(rng.randint(4, 6))]
    ways = [*pairwise(regions), (regions[-1], regions[0])]
    names = ('ada', 'bob', 'cy')[: rng.randint(1, 3)]
    jobs = []
    work = {}
    events = []
    for i in range(rng.randint(3, 6)):
        shape = rng.choice(list(WORK))
        ends = dict(zip('ab', rng.sample(regions, 2)))
        job = {
            'name': f'job{i}',
            'at': round(rng.uniform(0, 15), 1),
            'formula': shape.format(**ends),
        }
        if rng.random() < 0.6:
            job['no_handover'] = ['1']
        if '^2' in shape and len(names) > 1:
            job['distinct'] = [['1', '2']]
        if rng.random() < 0.1:
            job['cancel_at'] = job['at'] + round(rng.uniform(0, 20), 1)
        jobs.append(job)
        work[job['name']] = [(action, ends[end]) for action, end in WORK[shape]]
    for _ in range(rng.randint(1, 3)):
        at = round(rng.uniform(1, 25), 2)
        robot = rng.choice(names)
        action = rng.choice(['pick', 'drop'])
        events.append({'at': at, 'robot': robot, 'fail': [action]})
        events.append({'at': at + rng.choice([0.004, 1, 8]), 'robot': robot, 'gain': [action]})
    scenario = {
        'version': 1,
        'map': {
            'regions': regions,
            'doors': [{'between': list(way), 'length': rng.randint(1, 4)} for way in ways],
        },
        'capabilities': {
            'lamp': {'kind': 'switch'},
            'pick': {'kind': 'action', 'duration': 3},
            'drop': {'kind': 'action', 'duration': 2},
        },
        'robots': {
            name: {'start': rng.choice(regions), 'capabilities': ['motion', 'lamp', 'pick', 'drop']}
            for name in names
        },
        'jobs': jobs,
        'events': sorted(events, key=lambda event: event['at']),
    }
    return scenario, work


def _task(rng, regions, most_shapes=3):
    def goal_atom():
        place = f'{rng.choice(regions)}_c'
        tool = rng.choice([*TOOLS, 'drill_c'])
        return rng.choice([place, place, tool, f'({place} & {tool})', f'({place} | {tool})'])

    parts = []
    used = set()
    apart = rng.random() < 0.5  # each shape has bindings of its own, and so is a group or two
    shapes = rng.sample(SHAPES, rng.choice([2, 2, 3] if apart else [1, 1, 2]))
    for i, shape in enumerate(shapes[:most_shapes]):
        names = dict(zip('AB', ('135'[i], '246'[i]) if apart else rng.sample('123', 2)))
        used |= {name for letter, name in names.items() if letter in shape}
        parts.append(
            shape.translate(str.maketrans(names)).format(
                x=goal_atom(),
                y=goal_atom(),
                here=f'{rng.choice(regions)}_c',
                tool=rng.choice(TOOLS),
            )
        )
    task = {'formula': ' & '.join(f'({part})' for part in parts)}
    if rng.random() < 0.2:
        task['min_robots'] = {rng.choice(sorted(used)): 2}
    if len(used) > 1 and rng.random() < 0.3:
        task['distinct'] = [rng.sample(sorted(used), 2)]
    task['team'] = rng.choice(
        ['redundant', 'cheapest', 'fastest', 'fastest' if apart else 'redundant']
    )
    if rng.random() < 0.25:
        task['no_handover'] = [rng.choice(sorted(used))]
    return task


def _events(rng, robots, ways):
    robot = rng.choice(list(robots))
    capability = rng.choice(robots[robot]['capabilities'])
    door = list(rng.choice(ways))
    hop = {'capability': rng.choice(TOOLS), 'source': 'idle', 'target': 'active'}
    target, loss, mend = rng.choice(
        [
            *[(robot, {'fail': [capability]}, {'gain': [capability]})] * 3,
            (robot, {'close': [door]}, {'open': [door]}),
            ('all', {'close': [door]}, {'open': [door]}),
            ('all', {'remove': [hop]}, {'add': [hop]}),
            (robot, {'leave': True}, {'join': True}),
        ]
    )
    at = rng.choice([2.0, round(rng.uniform(0, 6), 3), round(rng.uniform(0, 20), 3)])
    yield {'at': at, 'robot': target, **loss}
    if rng.random() < 0.5:
        yield {'at': at + rng.choice([0.004, 0.5, 8]), 'robot': target, **mend}
