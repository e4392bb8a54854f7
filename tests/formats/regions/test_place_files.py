import pytest

from quakeway.formats.regions.place_files import read_places
from samples import file


@pytest.mark.parametrize("codes", ["06,041,101100,2", "6.0,41.0,101100.0,2.0", '6,41,"101,100",2'])
def test_a_census_area_keeps_its_id_when_its_table_is_saved_again(codes):
    header = "STATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE"
    (site,) = read_places([file("centres.txt", f"{header}\n{codes},900,38.1,-122.5")], None)
    assert (site.node.id, site.node.name, site.county) == ("060411011002", "tract 1011-2", "06041")
