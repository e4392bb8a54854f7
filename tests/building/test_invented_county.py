import io
import zipfile

import geopandas
import networkx as nx
import numpy as np
import pytest
from scipy.stats import norm

import quakeway
from quakeway.building.builder import build
from quakeway.building.roads.noding import joined
from quakeway.building.survey import Recipe
from quakeway.formats.earthquakes.event_files import read_event
from quakeway.formats.native.evidence_files import parse_evidence
from quakeway.formats.regions.road_files import read_roads
from quakeway.formats.regions.road_graphs import download_roads
from quakeway.formats.text.notes import summary
from samples import BRIDGES, PLACES, ROADS, STATIONS, file, grid, write_county
from support import run


def county(*more_bridges, bridges=BRIDGES, places=PLACES, event=(), roads=None):
    return build(
        Recipe(
            "County",
            read_roads(roads or [file("roads.geojson", ROADS)]),
            [file(f"bridges-{n}.csv", text) for n, text in enumerate([bridges, *more_bridges])],
            [file("places.csv", places)],
            event=read_event(event) if event else None,
            is_calibrated=False,
        )
    )


def closed_by(scenario, bridge):
    links = scenario.bridges[scenario.component_index[bridge]].links
    return sorted(link.name for link in scenario.links if link.id in links)


def test_roads_are_joined_and_bridges_classed_and_attached():
    built = county()
    scenario, notes = built.scenario, "\n".join(summary(built.notes))
    by_name = {link.name: link for link in scenario.links}
    assert [link.name for link in scenario.links].count("Main St") == 2
    assert by_name["Main St"].minutes == pytest.approx(60 * 8.996 / 48.28, rel=1e-3)
    assert not by_name["Hill Rd"].two_way
    assert scenario.path_of(by_name["Hill Rd"])[0] == (-120.0, 36.0)
    assert {b.id: b.group for b in scenario.bridges} == {
        "007": "HWB8",
        "008": "HWB4",
        "009": "HWB25",
    }
    assert scenario.bridges[1].medians_g == pytest.approx(
        [0.8, *np.array([1, 1.2, 1.7]) * 0.75**0.25], abs=1e-4
    )
    assert [closed_by(scenario, name) for name in ("007", "008", "009")] == [
        ["Main St", "Route 9"],
        ["Main St"],
        [],
    ]
    for words in (
        "9.0 km of road were drawn twice",
        "not connected",
        "no usable position",
        "closes no road",
        "code 99",
        "no Vs30",
    ):
        assert words in notes


def test_a_later_file_corrects_an_earlier_one():
    scenario = county("id,hazus_class,links,omit\n7,HWB1,none,\n009,,,yes").scenario
    assert [(b.id, b.group, bool(b.links)) for b in scenario.bridges] == [
        ("007", "HWB1", False),
        ("008", "HWB4", True),
    ]


def test_the_delimited_file_of_fhwa():
    text = (
        "STATE_CODE_001,STRUCTURE_NUMBER_008,FACILITY_CARRIED_007,LAT_016,LONG_017,YEAR_BUILT_027,"
        "STRUCTURE_KIND_043A,STRUCTURE_TYPE_043B,MAIN_UNIT_SPANS_045,MAX_SPAN_LEN_MT_048,DEGREES_SKEW_034\n"
        "06,     12,'O'NEIL, 5\" MAIN',36000000,119570000,1960,2,05,3,30,0\n"
    )
    (bridge,) = county(bridges=text).scenario.bridges
    assert (bridge.id, bridge.point, bridge.group, bridge.name) == (
        "12",
        (-119.95, 36),
        "HWB8",
        "O'Neil, 5\" Main bridge, Kettleman City",
    )


def test_shakecast_facilities_and_own_fragilities():
    shakecast = (
        "EXTERNAL_FACILITY_ID,FACILITY_TYPE,FACILITY_NAME,LAT,LON,METRIC:PSA10:GREEN,METRIC:PSA10:YELLOW,METRIC:PSA10:RED\n"
        "s,BRIDGE,=Big,36,-119.95,10,30,90\nc,CITY,Town,36,-120,1,2,3"
    )
    own = "id,lon,lat,median (%g),beta,measure\np,-120.05,36,45,0.5,PGA"
    scenario = county(own, bridges=shakecast).scenario
    assert [(b.name, b.medians_g, scenario.ground_of(b).period_s) for b in scenario.bridges] == [
        ("=Big", (0.1, 0.3, 0.9, 0.9), 1.0),
        ("Route 9 over Main St, 7 km E of Avenal", (0.45,), 0.0),
    ]
    assert 0 < quakeway.Model(scenario).assess(samples=2000).system.value < 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"bridges": BRIDGES.replace("latitude,longitude", "longitude,latitude")},
            "row 2: .* swapped",
        ),
        ({"bridges": BRIDGES.replace(",-1", ",1")}, "row 2: .* sign of lon"),
        ({"bridges": BRIDGES.replace("1980", "new")}, "row 3: year should be a number"),
        ({"bridges": "id,lon,lat,median\np,-120.05,36,45"}, "row 2: .* looks like %g"),
        ({"places": PLACES.replace("hub", "place")}, "no hub"),
        ({"event": [file("list.xml", STATIONS)]}, "does not say where the earthquake was"),
    ],
)
def test_doubtful_files_are_refused(given, message):
    with pytest.raises(quakeway.InputError, match=message):
        county(**given)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_an_uploaded_layer_in_another_coordinate_system(tmp_path, suffix):
    frame = geopandas.read_file(io.BytesIO(ROADS.encode())).astype({"oneway": object})
    frame.to_crs(2228).to_file(tmp_path / f"roads.{suffix}")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for path in tmp_path.iterdir():
            archive.write(path, f"gis/{path.name}")
    found = county(roads=[file("roads.zip", packed.getvalue())]).scenario
    expected = county().scenario
    assert (found.nodes, found.bridges) == (expected.nodes, expected.bridges)


def test_an_upload_cannot_name_a_file_of_the_server(tmp_path):
    (tmp_path / "private.geojson").write_text(ROADS)
    pointer = (
        "<OGRVRTDataSource><OGRVRTLayer "
        f"name='private'><SrcDataSource>{tmp_path}/private.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    for name, start in [
        ("a.vrt", ""),
        ("a.geojson", ""),
        ("a.osm", "<osm>"),
        ("a.gpkg", "SQLite format 3"),
    ]:
        with pytest.raises(quakeway.InputError, match=name):
            read_roads([file(name, start + pointer)])


OSM = """<?xml version="1.0"?><osm version="0.6">
<node id="1" lat="36" lon="-120.1"/><node id="2" lat="36" lon="-120"/><node id="3" lat="36"
lon="-119.9"/><node id="4" lat="36.1" lon="-120"/> <way id="1"><nd ref="1"/><nd ref="2"/><nd
ref="3"/><tag k="highway" v="primary"/><tag k="maxspeed" v="30 mph"/></way> <way id="2"><nd
ref="2"/><nd ref="4"/><tag k="highway" v="motorway"/></way> <way id="3"><nd ref="1"/><nd
ref="4"/><tag k="highway" v="footway"/></way></osm>"""
OPENQUAKE = """id,lon,lat,type,start_node,end_node,purpose,graphtype
W,-120.1,36,node,NA,NA,TAZ,NA\nM,-120,36,node,NA,NA,connection,NA
E,-119.9,36,node,NA,NA,TAZ,NA\nN,-120,36.1,node,NA,NA,connection,NA
a,0,0,edge,W,M,NA,NA\nb,0,0,edge,M,E,NA,NA\nc,0,0,edge,M,N,NA,directed
d,0,0,edge,M,W,NA,NA\ne,0,0,edge,E,M,NA,NA"""


def osmnx_graph():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for name, (x, y) in enumerate([(-120.1, 36), (-120, 36), (-119.9, 36), (-120, 36.1)]):
        graph.add_node(name, x=x, y=y)
    graph.add_edges_from([(0, 1), (1, 0), (1, 2), (2, 1), (1, 3)], maxspeed="30 mph")
    return graph


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.osm", OSM),
        ("a.csv", OPENQUAKE),
        ("a.graphml", "\n".join(nx.generate_graphml(osmnx_graph()))),
    ],
    ids=["osm", "openquake", "graphml"],
)
def test_other_forms_of_one_network(name, text):
    roads, _ = joined(read_roads([file(name, text)]))
    assert sorted((not road.one_way, tuple(map(tuple, road.path))) for road in roads) == [
        (False, ((-120, 36), (-120, 36.1))),
        (True, ((-120.1, 36), (-120, 36))),
        (True, ((-120, 36), (-119.9, 36))),
    ]


def test_roads_by_place_name(monkeypatch):
    osmnx = pytest.importorskip("osmnx", reason="needs the extra osm")
    monkeypatch.setattr(osmnx, "graph_from_place", lambda *_, **__: osmnx_graph())
    assert len(joined(download_roads("Invented"))[0]) == 3

    def offline(*_, **__):
        raise ConnectionError

    monkeypatch.setattr(osmnx, "graph_from_place", offline)
    with pytest.raises(quakeway.InputError, match="cannot be reached"):
        download_roads("Invented")


def test_a_grid_is_the_shaking_and_its_stations_never_count_twice():
    event = [
        file("grid.xml", grid(57.5)),
        file("sd.xml", grid(0.3, field="STDPSA10", units="ln(pctg)")),
    ]
    scenario = county(event=[*event, file("list.xml", STATIONS)]).scenario
    model, medians = quakeway.Model(scenario), np.array([b.medians_g[2] for b in scenario.bridges])
    result = model.assess(parse_evidence(file("list.xml", STATIONS), scenario), samples=1000)
    assert result.bridges.value == pytest.approx(
        norm.cdf(np.log(0.575 / 1.15 / medians) / np.hypot(0.3, 0.6)), rel=1e-4
    )
    assert any("already holds them" in warning for warning in result.warnings)


def test_a_bridge_off_the_grid_is_flagged_and_still_shaken():
    built = county(event=[file("grid.xml", grid(0.01, east=-119.98))])
    result = quakeway.Model(built.scenario).assess(samples=1000)
    assert "1 bridge is off the ShakeMap's grid" in "".join(summary(built.notes))
    assert "off the ShakeMap's grid: 1 (008)" in "".join(result.warnings)
    assert result.bridges.value[0] < 1e-9 < 1e-3 < result.bridges.value[1]


def test_stations_that_came_with_the_earthquake_count_once():
    origin = file("event.xml", '<earthquake lat="36.1" lon="-120" mag="6.5" depth="9" mech="RS"/>')
    with_list, without = (
        county(event=files).scenario for files in ([origin, file("list.xml", STATIONS)], [origin])
    )
    stations = parse_evidence(file("list.xml", STATIONS), without)
    assert [reading.value for reading in stations] == [pytest.approx(1.0)]
    cases = [(with_list, []), (with_list, stations), (without, stations + stations)]
    first, *others = (quakeway.Model(s).assess(said, samples=1000).to_dict() for s, said in cases)
    assert others == [first, first]


def test_the_command_builds_and_never_writes_over_a_scenario_unasked(tmp_path):
    arguments = ["build", tmp_path / "county", *write_county(tmp_path)]
    assert "3 bridges (2 on the roads)" in run(*arguments).stdout
    assert quakeway.load_scenario(tmp_path / "county").places[0].id == "Westby"
    again = run(*arguments)
    assert (again.returncode, "--replace" in again.stderr) == (2, True)


def test_every_answer_says_when_the_places_are_stand_ins():
    roads, bridges = read_roads([file("roads.geojson", ROADS)]), [file("bridges.csv", BRIDGES)]
    bare, whole = (
        " ".join(quakeway.Model(built.scenario).assess(samples=200).warnings)
        for built in (build(Recipe("County", roads, bridges)), county())
    )
    assert "made-up stand-ins" in bare and "stand-ins" not in whole
