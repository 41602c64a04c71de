"""What the others have to plan without."""

from ltlpsi_ros.traffic.messages import Claim, StoredPlaces
from ltlpsi_ros.traffic.obstacles import Obstacles
from ltlpsi_ros.traffic.participant import Participant
from ltlpsi_ros.traffic.reservations import Reservations
from support.sketches import sketch


def test_all_places_of_a_stopped_robot_are_obstacles_until_it_can_give_them_back():
    scenario = sketch('F d_c^1', capacity=1, ant='a')
    claim = Claim(1, 1, ('a',), False, (), '', 'has left', 0, None)
    ant = Participant('ant', 1, heard=True, claim=claim)
    obstacles = Obstacles(
        {'ant': ant}, Reservations(scenario, StoredPlaces(1, {'ant': ('a', 'c')}))
    )
    assert obstacles.survey()
    assert obstacles.shut == {'a', 'c'}
    ant.settled = True
    assert obstacles.survey()
    assert obstacles.shut == {'a'}
