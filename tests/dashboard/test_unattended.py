"""A real server with no one at the screen; behind a real proxy; and with nowhere to write."""

import json
import os
import re
import shutil
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pyogrio
import pytest
import trustme
from playwright.sync_api import expect

import quakeway
from browser import find, free_port, go_to, new_page, open_dashboard, press, see, server, the_map
from quakeway.scenario.wording import about
from quakeway.service import Service, User
from receivers import SECRET, eventually, mailbox, webhook
from support import ROOT, run, shared


def test_northridge_is_announced_with_no_browser_open(usgs, page, tmp_path):
    source, region = shared("data/shaking/northridge-1994"), shared("cases/los-angeles")
    files = {name: (source / name).read_bytes() for name in ("rupture.json", "stationlist.json")}
    usgs.publish(json.loads((source / "comcat_detail.geojson").read_text()), files, 7)
    with webhook() as hook, mailbox() as mail, (tmp_path / "log").open("w") as log:
        options = ["--watch", "--every=2", "--notify", hook.url, "--notify", mail.url]
        with server(region, tmp_path, options=options, stderr=log, stdout=log) as address:
            eventually(lambda: hook.heard and mail.heard)
            places = pyogrio.read_dataframe(f"{address}/api/incidents/latest/places.geojson")
            assert httpx.get(f"{address}/api/health").json()["status"] == "ok"
            open_dashboard(page, address)
            expect(page.get_by_role("button", name=re.compile("M 6.7"))).to_be_visible()
            hook.status = 500
            go_to(page, "Prepare", "Set-up")
            press(page, "Watch and notices", "tab")
            press(page, "Send a test")
            see(page, "A notice could not be sent")
            assert SECRET not in page.content()
            page.close()
        hook.status = 200
        with server(region, tmp_path, options=options, stderr=log, stdout=log):
            asked = len(usgs.asked)
            eventually(lambda: len(hook.heard) > 1 and len(usgs.asked) > asked + 4)
    titles = [[each["title"] for each in hook.heard], [each["Subject"] for each in mail.heard]]
    assert [[title.split()[0] for title in each] for each in titles] == [
        ["Earthquake:", "TEST"]
    ] * 2
    said, (attached,) = hook.heard[0]["message"], mail.heard[0].iter_attachments()
    assert "Situation report" in attached.get_content() and len(said) < 600
    assert "Jan 17 04:30 PST" in said and "?incident=usgs-ci3144585" in said
    written = (tmp_path / "log").read_text()
    assert "INFO Started incident usgs-ci3144585" in written and SECRET not in written

    shutil.copytree(region, folder := tmp_path / "by hand", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    assert run("load-event", folder, *(source / name for name in files)).returncode == 0
    model = quakeway.Model(quakeway.load_scenario(folder))
    answer = model.assess().to_dict()
    assert f"cut off: about {about(answer['people_cut_off']['mean'])} (" in said
    assert f"closed: about {about(answer['bridges_closed']['mean'])} (" in said
    assert model.inspect_next()[0].bridge in said
    chances = {name: each["p_cut_off"] for name, each in answer["places"].items()}
    assert places[places.kind == "place"].set_index("id").chance.to_dict() == pytest.approx(chances)


@pytest.fixture
def nginx(tmp_path):
    """Starts it with the manual's own settings, and returns its address."""
    if not (program := shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip("needs nginx")
    authority, port, started = trustme.CA(), free_port(), []
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    authority.configure_trust(trust := ssl.create_default_context())

    def start(behind):
        site = re.findall("```nginx(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL)[
            0
        ]
        site = re.sub(
            r"/etc/ssl/\S+;", f"{tmp_path}/pem;", site.replace("443", f"127.0.0.1:{port}")
        )
        site = site.replace("http://127.0.0.1:8501", behind).replace(
            "/var/log/nginx", str(tmp_path)
        )
        paths = "".join(
            f"{n}_temp_path {tmp_path}/{n};"
            for n in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        head = f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
        (tmp_path / "nginx.conf").write_text(f"{head} http {{ {paths} {site} }}")
        started.append(subprocess.Popen([program, "-e", "stderr", "-c", tmp_path / "nginx.conf"]))
        eventually((tmp_path / "pid").exists, 30)
        return f"https://127.0.0.1:{port}", trust

    yield start
    for each in started:
        each.kill()
        each.wait()


def test_pages_sign_in_and_http_behind_nginx(nginx, page, tmp_path):
    users = Service(tmp_path).users
    users.add("dispatch", "report", "an invented password")
    reads, writes = users.add_token("gis", "view"), users.add_token("cad", "report")
    page = new_page(page.context.browser, ignore_https_errors=True)
    with server("four-cities", tmp_path, options=["--sign-in"]) as behind:
        address, trust = nginx(behind)
        page.goto(address)
        page.get_by_label("Name", exact=True).fill("dispatch")
        page.get_by_label("Password", exact=True).fill("an invented password")
        press(page, "Sign in")
        the_map(page).wait_for()
        open_dashboard(page, address)
        assert [each["secure"] for each in page.context.cookies() if "session" in each["name"]] == [
            True
        ]
        find(page, "b1")
        press(page, "It is down")

        api = httpx.Client(base_url=f"{address}/api", verify=trust, timeout=120, trust_env=False)
        layer, other_site = (
            "/incidents/four-cities/bridges.geojson",
            {"Origin": "https://gis.example"},
        )
        first = api.get(layer, params={"token": reads}, headers=other_site)
        assert (first.status_code, first.headers["access-control-allow-origin"]) == (200, "*")
        polling = {"params": {"token": reads}, "headers": {"If-None-Match": first.headers["etag"]}}
        assert api.get(layer, **polling).status_code == 304
        refused = [
            api.get(layer, params=given) for given in ({}, {"token": "x"}, {"token": writes})
        ]
        refused.append(api.get("/incidents/four-cities", params={"token": reads}))
        assert [each.status_code for each in refused] == [401, 401, 403, 401]
        row, bearer = {"kind": "road", "target": "CH", "state": "closed"}, f"Bearer {writes}"
        sent = api.post(
            "/incidents/four-cities/reports", json=row, headers={"Authorization": bearer}
        )
        assert sent.json() == {"entry": 2}
        assert (sent.status_code, api.get(layer, **polling).status_code) == (201, 200)
        see(page, "Road CH is closed", exact=True)
        assert api.get("/health").json() == {"status": "ok", "watch": "off", "failing_notices": 0}

        for name, shape, reported in [
            ("roads", "LineString", {"down", "closed"}),
            ("bridges", "Point", {"down"}),
            ("places", "Point", set()),
        ]:
            url = f"{behind}/api/incidents/latest/{name}.geojson?token={reads}"
            assert pyogrio.read_info(url)["geometry_type"] == shape
            assert set(pyogrio.read_dataframe(url).reported.dropna()) == reported
    assert (
        "bridges.geojson" in (log := (tmp_path / "quakeway.log").read_text()) and reads not in log
    )


def test_a_backup_made_amid_writing_is_whole(tmp_path):
    service = Service(tmp_path / "live")
    run(
        "incident",
        "import",
        ROOT / "tests/stored/format-1/incident.quakeway",
        "--data-dir",
        service.folder,
    )
    (key,), restored = service.incidents(), tmp_path / "restored"
    restored.mkdir()

    def note(number):
        return service.report(key, User("", "report"), {"kind": "note", "note": number}).entry

    with ThreadPoolExecutor(4) as pool:
        entries = pool.map(note, range(300))
        acknowledged = next(entries)
        done = run("backup", restored / "incidents.sqlite", "--data-dir", service.folder)
    copied = Service(restored).snapshot(key).log
    assert (done.returncode, len(copied) >= acknowledged) == (0, True)
    assert copied == service.snapshot(key).log[: len(copied)]
    assert (
        "holds no incidents" in run("backup", tmp_path / "b", "--data-dir", tmp_path / "no").stderr
    )


def test_it_starts_from_a_read_only_install_with_no_home(tmp_path):
    """Files stand where its caches would go, since permissions do not bind root."""
    package = shutil.copytree(
        ROOT / "core/quakeway",
        tmp_path / "site/quakeway",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in [package, *filter(os.path.isdir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    bare = {"HOME": "/dev/null/none", "PYTHONPATH": str(package.parent), "PATH": os.environ["PATH"]}
    command = [sys.executable, "-m", "quakeway"]
    version = subprocess.run([*command, "--version"], env=bare, capture_output=True, text=True)
    assert (version.returncode, version.stderr) == (0, "")
    listed = subprocess.run([*command, "user", "list"], env=bare, capture_output=True, text=True)
    assert (listed.returncode, listed.stderr.count("\n")) == (2, 1)
    within = ("env", "-i", *(f"{k}={v}" for k, v in bare.items()), "STREAMLIT_SERVER_HEADLESS=true")
    with server(ROOT / "scenarios/four-cities", tmp_path, (*within, *command)) as address:
        assert httpx.get(f"{address}/api/health", timeout=120).status_code == 200
        assert httpx.get(address).status_code == 200
    assert (tmp_path / "compiled").is_dir()
