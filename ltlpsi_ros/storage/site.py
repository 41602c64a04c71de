"""Whether stored state is of a scenario's site, which edits of the scenario leave it."""

from collections.abc import Collection
from pathlib import Path

from ltlpsi_ros.errors import InputError, some_of
from ltlpsi_ros.model.scenario import Scenario

WAY_OUT = 'begin anew with --fresh (fresh:=true), which sets the stored state aside'


def site_to_data(scenario: Scenario) -> dict[str, list[str]]:
    return {'robots': list(scenario.robots), 'regions': list(scenario.map.regions)}


def is_same_site(robots: Collection[str], regions: Collection[str], scenario: Scenario) -> bool:
    """It is if a robot and a region are left, or else half of the regions."""
    present = scenario.map.regions.keys()
    shared = len(present & set(regions))
    either = len(present | set(regions))
    if not scenario.robots.keys().isdisjoint(robots):
        return shared > 0 or not (regions and present)
    return shared > 0 and 2 * shared >= either


def require_same_site(
    path: Path | None, robots: Collection[str], regions: Collection[str], scenario: Scenario
) -> None:
    if not is_same_site(robots, regions, scenario):
        raise another_site(path, robots, regions)


def another_site(
    path: Path | None, robots: Collection[str], regions: Collection[str]
) -> InputError:
    known = [
        f'the {kind} {some_of(sorted(names))}'
        for kind, names in (('robots', robots), ('regions', regions))
        if names
    ]
    details = f', with {" and ".join(known)}' if known else ''
    return InputError(
        f'{path} holds another site{details}. Give this one a state_dir of its own, or {WAY_OUT}'
    )
