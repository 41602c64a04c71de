"""Random formulas over the whole grammar, and random runs to read them on."""

from ltlpsi_ros.logic.formula import Formula, join

PROPOSITIONS = 'ab'
BINDINGS = '12'
ROBOTS = ('ant', 'bee', 'cat')
_OPERATORS = ['!', '!', 'F', 'G', 'U', 'R', 'W', '&', '&', '|', '->', '<->']


def random_formula(rng, depth):
    def proposition():
        return Formula('proposition', name=rng.choice(PROPOSITIONS))

    def binding():
        return Formula('binding', name=rng.choice(BINDINGS))

    def bound():
        body = _tree(rng, rng.randrange(depth), proposition)
        bindings = binding()
        while rng.random() < 0.15:
            bindings = join(rng.choice('&|'), [bindings, binding()])
        return Formula('^', (body, bindings))

    return _tree(rng, depth, bound)


def _tree(rng, depth, leaf):
    if rng.random() < 0.03:
        return Formula(rng.choice(['true', 'false']))
    if not depth or rng.random() < 0.2:
        return leaf()
    op = rng.choice(_OPERATORS)
    operands = tuple(_tree(rng, depth - 1, leaf) for _ in range(1 if op in '!FG' else 2))
    return join(op, operands) if op in '&|' else Formula(op, operands)


def random_lasso(rng, reassigning):
    """A word and the start of its loop. Without `reassigning`, each binding keeps its robots."""

    def subsets(names):
        return {robot: {name for name in names if rng.random() < 0.6} for robot in ROBOTS}

    fixed = subsets(BINDINGS)
    fixed['ant'] |= set(BINDINGS).difference(*fixed.values())
    word = [
        (subsets(PROPOSITIONS), subsets(BINDINGS) if reassigning else fixed)
        for _ in range(rng.randint(1, 5))
    ]
    return word, rng.randrange(len(word))
