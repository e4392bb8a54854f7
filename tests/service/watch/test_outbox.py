"""Delivery, through Apprise's own senders to receivers on loopback."""

import base64
import email
import threading
import time
from urllib.parse import parse_qs

import pytest
import requests

from browser import free_port
from quakeway.formats.destinations import destinations
from quakeway.incident.store import Store
from quakeway.incident.watch_records import Notice, WatchRecords
from quakeway.service import InputError
from quakeway.service.watch.outbox import Outbox
from receivers import mailbox

REPORT = b"<p>An invented situation report</p>"
QUAKE = Notice("xx100 1", "Earthquake", "Invented.", "usgs-xx100")
REVISED = Notice("xx100 2", "Revised", "Invented.", "usgs-xx100")
WITHDRAWN = Notice("xx100 deleted 1", "Withdrawn", "Invented.")


def heartbeat(number):
    return Notice(f"heartbeat {number}", f"Running {number}", "Invented.")


def send(outbox, rounds=1):
    for _ in range(rounds):
        for each in outbox.destinations:
            outbox.send_due(each)


def titles(hook):
    return [each["title"] for each in hook.heard]


@pytest.fixture
def outbox_to(hook, tmp_path):
    def made(*urls, report=REPORT):
        found = destinations(urls)
        for each in found:
            each.plugin.request_rate_per_sec = 0
        return Outbox(WatchRecords(Store(tmp_path)), found, lambda _: report)

    return made


@pytest.fixture
def provider(hook, monkeypatch):
    """Whatever a sender asks of its provider goes to the webhook instead."""
    real, address = requests.Session.request, f"http://127.0.0.1:{hook.server_port}"

    def request(session, method, url, **options):
        return real(session, method, address, **options)

    monkeypatch.setattr(requests.Session, "request", request)
    return hook


@pytest.fixture
def mail():
    with mailbox() as box:
        yield box


def attached_by_ses(said):
    raw = base64.b64decode(parse_qs(said.decode())["RawMessage.Data"][0])
    return email.message_from_bytes(raw).get_payload()[-1].get_payload(decode=True)


@pytest.mark.parametrize(
    ("url", "attached"),
    [
        ("mailgun://quakeway@example.org/invented/duty@example.org", bytes),
        (
            "ses://quakeway@example.org/INVENTED/invented/us-west-2/duty@example.org",
            attached_by_ses,
        ),
    ],
    ids=["Mailgun", "SES"],
)
def test_the_real_notice_and_the_test_both_carry_a_report(outbox_to, provider, url, attached):
    outbox = outbox_to(url)
    outbox.post(QUAKE)
    outbox.post_test("dispatch")
    send(outbox)
    real, test = map(attached, provider.heard)
    assert REPORT in real and b"A real notice has its situation report here" in test


def test_a_notice_whose_report_is_refused_goes_without_and_says_so(outbox_to, mail):
    mail.largest = 5000
    outbox = outbox_to(mail.url, report=REPORT * 1000)
    outbox.post(QUAKE)
    send(outbox, rounds=3)
    (message,) = mail.heard
    assert "could not be attached" in message.get_body().get_content()


def test_a_slow_report_does_not_hold_up_its_notice(mail, tmp_path, monkeypatch):
    monkeypatch.setattr("quakeway.service.watch.outbox._WAIT_FOR_REPORT_S", 0)
    sent = threading.Event()
    records = WatchRecords(Store(tmp_path))
    outbox = Outbox(records, destinations([mail.url]), lambda _: sent.wait(30) and REPORT)
    outbox.post(QUAKE)
    send(outbox)
    sent.set()
    (message,) = mail.heard
    assert "could not be attached" in message.get_body().get_content()


def test_a_dead_address_neither_holds_up_nor_repeats_anothers_notices(outbox_to, hook):
    outbox = outbox_to(f"json://127.0.0.1:{free_port()}", hook.url)
    for notice in (heartbeat(1), QUAKE, WITHDRAWN):
        outbox.post(notice)
        send(outbox, rounds=3)
    assert titles(hook) == ["Running 1", "Earthquake", "Withdrawn"]
    assert {each.destination for each in outbox.failing()} == {outbox.destinations[0].key}


@pytest.mark.parametrize(
    "others",
    [
        ",typo@exmaple.test,chief@example.org",
        ",typo.example.org,chief@example.org",
        "&cc=typo@exmaple.test&bcc=chief@example.org",
    ],
)
def test_a_mistyped_recipient_fails_alone_and_is_seen_to(outbox_to, mail, others):
    outbox = outbox_to(mail.url + others)
    for notice in (QUAKE, WITHDRAWN):
        outbox.post(notice)
        send(outbox, rounds=2)
    each_once = ["Earthquake", "Withdrawn"]
    assert mail.subjects == {"duty@example.org": each_once, "chief@example.org": each_once}
    assert {each.destination for each in outbox.failing()} == {outbox.destinations[1].key}


def test_text_messages_go_to_each_phone_apart(outbox_to, provider):
    provider.refuses = b"15555550101"
    outbox = outbox_to(f"twilio://AC{'a' * 32}:{'b' * 32}@15555550100/15555550101/15555550102")
    outbox.post(QUAKE)
    send(outbox, rounds=3)
    assert [parse_qs(said.decode())["To"] for said in provider.heard] == [["+15555550102"]]


def test_an_earthquake_overtakes_and_only_the_last_heartbeat_is_kept(outbox_to, hook, monkeypatch):
    monkeypatch.setattr("quakeway.service.watch.outbox._FIRST_PAUSE_S", 600)
    outbox, hook.status = outbox_to(hook.url), 500
    for number in range(3):
        outbox.post(heartbeat(number))
        send(outbox)
    hook.status = 200
    outbox.post(QUAKE)
    send(outbox)
    assert titles(hook) == ["Earthquake", "Running 2"]


def test_a_refused_notice_holds_up_no_other_and_never_follows_its_revision(outbox_to, hook):
    outbox, hook.refuses = outbox_to(hook.url), b"Earthquake"
    outbox.post(QUAKE)
    outbox.post(REVISED)
    send(outbox)
    hook.refuses = b""
    send(outbox)
    assert (titles(hook), outbox.failing()) == (["Revised"], [])


def test_a_late_notice_says_how_late_it_is(outbox_to, hook, monkeypatch):
    outbox, real = outbox_to(hook.url), time.time
    outbox.post(QUAKE)
    monkeypatch.setattr(time, "time", lambda: real() + 3600)
    send(outbox)
    assert hook.heard[0]["message"] == "(Delayed by 60 minutes.) Invented."


def test_two_urls_given_as_one_are_refused():
    with pytest.raises(InputError, match="number 1 is not one"):
        destinations(["json://127.0.0.1:1 json://127.0.0.1:2"])
