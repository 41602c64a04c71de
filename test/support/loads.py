"""A site where a robot is left with a full tray."""

PHARMACY = """
version: 1
jobs: []
map:
  regions: [hall, pharmacy, ward]
  doors: [[hall, pharmacy], [hall, ward]]
capabilities:
  tray:
    kind: graph
    initial: empty
    states:
      empty: {labels: [empty]}
      loading: {labels: [load], duration: 1}
      full: {labels: [loaded]}
      unloading: {labels: [unload], duration: 1000}
    transitions:
      - {source: empty, target: loading}
      - {source: loading, target: full}
      - {source: full, target: unloading}
      - {source: unloading, target: empty}
robots:
  ant: {start: pharmacy, capabilities: [motion, tray]}
"""
DELIVERY = (
    'F ((pharmacy_c & loaded)^c & F (ward_c & empty)^c)'
    ' & G (load -> pharmacy_c)^c & G (unload -> ward_c)^c'
)


def cancel_with_a_load(team):
    """Unloading takes so long that the job cannot be done first."""
    assert team.run('submit', DELIVERY, '--name', 'morphine', '--no-handover', 'c')[0] == 0
    team.wait(lambda: 'full' in team.path('ant', 'tray'), 'the load')
    team.jobs.cancel('morphine')
    return team.wait(lambda: team.lines('held'), 'ant to be held')[0]['reason']
