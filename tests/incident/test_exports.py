import csv
import json

import geopandas
import pytest

from support import edited_copy, run

NAME = "=1+1<script>x</script>"


def test_every_export_agrees_and_keeps_text_as_text(tmp_path):
    folder = edited_copy(
        tmp_path,
        "four-cities",
        ("nodes.csv", "population", "population,name"),
        ("nodes.csv", ",40000", f",40000,{NAME}"),
    )
    (said := tmp_path / "said.csv").write_text(
        "kind,target,state,note,author\nbridge,b1,failed,<img src=x>,<i>desk"
    )
    for suffix in ("html", "geojson", "gpkg", "csv"):
        assert run("export", folder, tmp_path / f"out.{suffix}", "--evidence", said).returncode == 0
    chance = json.loads(run("assess", folder, "--evidence", said, "--json").stdout)["places"]["A"][
        "p_cut_off"
    ]

    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("&lt;script&gt;x", "&lt;img src=x&gt;", "<svg", "Inspect next", "Limits")
    )
    assert not any(tag in page for tag in ("<script", "<img", "<i>desk", "<link", "href="))
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as stream:
        row = next(row for row in csv.DictReader(stream) if row["id"] == "A")
    assert (row["name"], float(row["chance"])) == (f"'{NAME}", pytest.approx(chance, rel=1e-3))
    for frame in (
        geopandas.read_file(tmp_path / "out.geojson"),
        geopandas.read_file(tmp_path / "out.gpkg", layer=0),
    ):
        place = frame.set_index("id").loc["A"]
        assert (place["name"], place["chance"]) == (NAME, pytest.approx(chance, rel=1e-3))
        assert place.geometry.x == pytest.approx(-121.886643)
