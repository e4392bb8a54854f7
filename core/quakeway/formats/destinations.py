"""Where notices go, as Apprise URLs. They hold secrets, so none is ever shown, logged or stored."""

import hashlib
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.request import parse_http_list

from quakeway.errors import InputError


@dataclass(frozen=True)
class Destination:
    """One recipient. `name` is for people, such as "1 (E-Mail)"; `key` is for the database."""

    name: str
    key: str
    plugin: Any = field(repr=False)

    @property
    def is_mail(self) -> bool:
        return _is_mail(self.plugin) and bool(self.plugin.attachment_support)

    def send(self, title: str, body: str, report: bytes | None = None) -> bool:
        """Send one notice, and return whether the service took it."""
        import apprise

        sender = apprise.Apprise(self.plugin)
        if report is None:
            return bool(sender.notify(body, title, body_format="text"))
        # Apprise's Mailgun and SES open an attachment by its path, so it must be a real file.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "situation-report.html")
            path.write_bytes(report)
            return bool(sender.notify(body, title, body_format="text", attach=str(path)))


def destinations(urls: Sequence[str]) -> list[Destination]:
    """Return a destination for each recipient of each URL.

    Apprise gives one verdict for all of a URL's recipients, so only by sending to each apart can
    one be tried again without the others.
    """
    found = []
    for number, url in enumerate(dict.fromkeys(urls), start=1):
        plugins = _plugins_by_recipient(url)
        if not plugins:
            raise InputError(
                f"--notify number {number} is not one Apprise URL, such as "
                "mailtos://USER:PASSWORD@HOST?to=ADDRESS"
            )
        for position, (recipient, plugin) in enumerate(plugins.items(), start=1):
            name = f"{number}, recipient {position}" if recipient else str(number)
            secret = f"{url}{recipient}".encode()
            key = hashlib.scrypt(secret, salt=b"quakeway", n=2**14, r=8, p=1, dklen=8).hex()
            found.append(Destination(f"{name} ({plugin.service_name})", key, plugin))
    return found


def _plugins_by_recipient(url: str) -> dict[str, Any]:
    """Return Apprise's sender for each recipient; or one, under "", if the URL has no more."""
    import apprise
    from apprise.plugins import url_to_dict
    from apprise.utils.parse import parse_urls

    for name in ("apprise", "urllib3"):  # at some levels they quote the address
        logging.getLogger(name).propagate = False
        logging.getLogger(name).handlers[:] = [logging.NullHandler()]
    asset = apprise.AppriseAsset(
        app_id="Quakeway", app_desc="Quakeway", app_url="", image_url_mask="", image_url_logo=""
    )
    settings = url_to_dict(url)
    if not settings or len(parse_urls(url)) != 1:
        return {}
    settings.setdefault("overflow", "split")  # or a service may refuse a long notice
    whole = apprise.Apprise.instantiate(dict(settings), asset)
    if whole is None:
        return {}
    if _is_mail(whole):
        recipients = _mail_recipients(settings, whole)
        settings |= {"cc": None, "bcc": None}
    elif len(whole) > 1:
        recipients = settings.get("targets") or []
    else:
        recipients = []
    if len(recipients) < 2:
        return {"": whole}
    apart = {
        each: apprise.Apprise.instantiate(settings | {"targets": [each]}, asset)
        for each in recipients
    }
    if any(plugin is None for plugin in apart.values()):
        return {}
    return apart


def _is_mail(plugin: Any) -> bool:
    return "cc" in plugin.template_args


def _mail_recipients(settings: dict[str, Any], plugin: Any) -> list[str]:
    """Return those under to, cc and bcc.

    Apprise drops a malformed address from a list unseen. Here it stays, and is seen to fail.
    """
    from apprise.utils.parse import parse_emails

    lists = list(settings.get("targets") or [])
    if not lists:  # Apprise then writes to the sender
        lists = [each if isinstance(each, str) else each[-1] for each in plugin.targets]
    for name in ("cc", "bcc"):
        given = settings.get(name) or []
        lists += [given] if isinstance(given, str) else given
    return list(parse_emails([each for text in lists for each in parse_http_list(text)]))
