"""A change in plain words, for timelines."""

from ltlpsi_ros.model.change import Change


def describe(change: Change) -> str:
    """Such as 'camera fails' or 'door roomD-hall closes'."""
    parts = [
        *(f'gains {capability}' for capability in change.gain),
        *(f'{capability} fails' for capability in change.fail),
        *(f'door {a}-{b} opens' for a, b in change.open),
        *(f'door {a}-{b} closes' for a, b in change.close),
        *(f'{state.capability} gains the state {state.name}' for state in change.states),
        *(f'{t.capability} gains the move from {t.source} to {t.target}' for t in change.add),
        *(f'{t.capability} loses the move from {t.source} to {t.target}' for t in change.remove),
        *['joins the team'] * change.join,
        *['leaves the team'] * change.leave,
    ]
    return ', '.join(parts) or 'nothing changes'
