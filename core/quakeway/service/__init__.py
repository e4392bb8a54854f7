"""The live incident: the one way for pages, commands, exercises and HTTP to change or read it.

`Service` saves reports and runs the workers. `Service.snapshot` gives a `Snapshot`: the log, its
disputes and the latest answer, at one moment. The package is internal, and has no Streamlit.
"""

from quakeway.errors import InputError, StorageError
from quakeway.incident.archive import SUFFIX, zipped
from quakeway.incident.idempotency import under_key
from quakeway.incident.log import EXERCISE, Entry
from quakeway.incident.store import AlreadyWithdrawn, KeyReused, digest, now
from quakeway.incident.users import SESSION_HOURS, User
from quakeway.service.answers import Headline
from quakeway.service.cache import Cache
from quakeway.service.incidents import (
    Forbidden,
    NoSuchEntry,
    NoSuchIncident,
    Service,
    require_reporter,
    typed_report,
)
from quakeway.service.snapshot import Behind, Snapshot

__all__ = [
    "EXERCISE",
    "SESSION_HOURS",
    "SUFFIX",
    "AlreadyWithdrawn",
    "Behind",
    "Cache",
    "Entry",
    "Forbidden",
    "Headline",
    "InputError",
    "KeyReused",
    "NoSuchEntry",
    "NoSuchIncident",
    "Service",
    "Snapshot",
    "StorageError",
    "User",
    "digest",
    "now",
    "require_reporter",
    "typed_report",
    "under_key",
    "zipped",
]
