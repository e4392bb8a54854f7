"""GeoJSON keeps its ids and values, and names nothing that is then fetched."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from quakeway import InputError
from quakeway.formats.text.layers import point_tables
from quakeway.formats.text.tables import Layout
from samples import file

LAYOUT = Layout([], ["id", "name"], ["lon", "lat"])
POINT = {"type": "Point", "coordinates": [-120, 36]}


def read(features, crs=None, **members):
    text = json.dumps({"type": "FeatureCollection", "features": features, **members})
    return point_tables([file("layer.geojson", text)], LAYOUT, crs, "")[0]


def test_ids_and_values_stay_as_they_were_written():
    given = [(7, "2020-01-02T03:04Z"), ("007", "2020-01-02T03:05Z"), (7, None)]
    rows = read([{"id": id, "geometry": POINT, "properties": {"name": n}} for id, n in given])
    assert [(row.text("id"), row.text("name") or None) for row in rows] == [
        (str(id), name) for id, name in given
    ]


def test_coordinates_are_in_the_system_that_the_file_or_else_the_user_names():
    features = [{"geometry": {"type": "Point", "coordinates": [500_000, 0]}}]
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32610"}}
    text = json.dumps({"features": features, "crs": named})
    (rows,) = point_tables([file("layer.geojson", text)], LAYOUT, "EPSG:32612", "")
    assert rows[0].point() == pytest.approx((-123, 0))
    assert read(features, "EPSG:32611")[0].point() == pytest.approx((-117, 0))
    with pytest.raises(InputError, match="not in degrees"):
        read(features)


def test_coordinates_may_be_in_quotes():
    (row,) = read([{"geometry": {"type": "Point", "coordinates": ["-120.5", "36"]}}])
    assert row.point() == (-120.5, 36)


def test_a_shape_that_cannot_be_read_is_not_left_out():
    with pytest.raises(InputError, match="feature 2 cannot be read"):
        read([{"geometry": POINT}, {"geometry": {"type": "Point", "coordinates": ["x", 36]}}])


def test_a_coordinate_system_given_as_a_link_is_not_fetched():
    asked = []

    class Listener(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Listener) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        link = {"type": "link", "properties": {"href": f"http://127.0.0.1:{server.server_port}/"}}
        shape = {"type": "GeometryCollection", "crs": link, "geometries": [POINT | {"crs": link}]}
        text = json.dumps({"crs": link, "features": [{"crs": link, "geometry": shape}]})
        try:
            (rows,) = point_tables([file("layer.geojson", text)], LAYOUT, None, "")
        finally:
            server.shutdown()
    assert (rows[0].point(), asked) == ((-120, 36), [])
