"""The places that the allocator stores."""

import shutil

import pytest

from ltlpsi_ros import load_scenario
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.storage import place_store
from ltlpsi_ros.storage.place_store import PlaceStore
from ltlpsi_ros.traffic.messages import StoredPlaces
from support import ROOT

LAB = load_scenario(ROOT / 'test/releases/every_field/lab.yaml')
FIRST = StoredPlaces(7, {'ant': ('a', 'b', 'a->b'), 'bee': ()}, ('cat',))
SECOND = StoredPlaces(8, {'ant': ('b',)})


def test_the_sample_of_the_first_version_opens(tmp_path):
    folder = shutil.copytree(ROOT / 'test/releases/every_field/places/1', tmp_path / 'state')
    assert PlaceStore(folder, LAB).stored == FIRST


def test_a_write_that_is_cut_short_leaves_the_one_before(tmp_path):
    store = PlaceStore(tmp_path, LAB)
    assert store.stored is None
    store.save(FIRST)
    store.save(SECOND)
    assert PlaceStore(tmp_path, LAB).stored == SECOND
    [last] = tmp_path.glob('*.0')
    last.write_bytes(last.read_bytes()[:-20])
    assert PlaceStore(tmp_path, LAB).stored == FIRST


def test_a_later_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(place_store, 'VERSION', 2)
        PlaceStore(tmp_path, LAB).save(FIRST)
    with pytest.raises(InputError, match='format version 2'):
        PlaceStore(tmp_path, LAB)
