"""Where the bodies of a scenario do not fit its map."""

from collections.abc import Iterator

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.errors import some_of
from ltlpsi_ros.model.scenario import MOTION, Scenario


def check_bodies(scenario: Scenario) -> list[str]:
    """Warnings of what may jam. Raises InputError if the bodies cannot even start."""
    if not any(spec.radius for spec in scenario.robots.values()):
        return []
    floor = Floor(scenario)
    return [
        *_about_starts(floor),
        *_about_doors(scenario, floor),
        *_about_regions(scenario, floor),
    ]


def _about_starts(floor: Floor) -> Iterator[str]:
    for name in floor.starts:
        spec = floor.bodies[name]
        if not (floor.parking(spec.start) or (spec.present and MOTION in spec.capabilities)):
            yield (
                f'{name} has no place of its own, but its body fills {spec.start}; start it where '
                'no other robot has to go'
            )


def _about_doors(scenario: Scenario, floor: Floor) -> Iterator[str]:
    widths = {
        f'{door.a} and {door.b}': floor.passage(door.a, door.b).width for door in scenario.map.doors
    }
    for name, spec in floor.bodies.items():
        narrow = [
            f'between {ends} ({width:g} m)'
            for ends, width in widths.items()
            if width <= 2 * spec.radius
        ]
        if narrow and MOTION in spec.capabilities:
            noun = 'doors' if len(narrow) > 1 else 'door'
            yield (
                f'{name} is {2 * spec.radius:g} m wide, and will fail at the '
                f'{noun} {some_of(narrow)}'
            )


def _about_regions(scenario: Scenario, floor: Floor) -> Iterator[str]:
    count = len(floor.bodies)
    capacities = scenario.map.capacities
    small: dict[int, list[str]] = {}
    for region in filter(floor.neighbours, floor.regions):
        if (room := len(floor.spots(region))) < min(count, capacities.get(region, count)):
            small.setdefault(room, []).append(region)
    tight = [region for region in floor.regions if floor.half_width(region) <= floor.largest]
    if tight:
        yield (
            f'a body of radius {floor.largest:g} does not keep within {some_of(tight)}: it meets a '
            'wall, or a robot at the next waypoint'
        )
    for room, regions in sorted(small.items()):
        yield (
            f'there is room for only {room} of the {count} bodies in {some_of(regions)}, where '
            f'robots may jam; set capacity: {room} there'
        )
