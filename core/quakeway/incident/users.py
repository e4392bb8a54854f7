"""Who may view and who may report, where a sign-in is asked for: people, and programs' tokens."""

import hashlib
import hmac
import secrets
import time
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import VerifyMismatchError
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from quakeway.errors import InputError
from quakeway.incident.store import Store

ROLES = ("view", "report")
SESSION_HOURS = 24
SHORTEST_PASSWORD = 10

_TRIES = RateLimitItemPerMinute(5)
_HASHER = PasswordHasher()
_NO_MATCH = "That name and password do not match."


class User(NamedTuple):
    name: str
    role: str


def _is_scrypt(stored: str) -> bool:
    """Whether a hash has the earlier format, scrypt$SALT$KEY. A sign-in replaces it."""
    return stored.startswith("scrypt$")


def _matches(stored: str, password: str) -> bool:
    if _is_scrypt(stored):
        _, salt, key = stored.split("$")
        found = hashlib.scrypt(
            password.encode(), salt=salt.encode(), n=2**15, r=8, p=3, maxmem=2**26
        )
        return hmac.compare_digest(found.hex(), key)
    try:
        return _HASHER.verify(stored, password)
    except VerifyMismatchError:
        return False


def _token_key(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class Users:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._tries = FixedWindowRateLimiter(MemoryStorage())

    def all(self) -> list[User]:
        with self._store.transaction() as database:
            return [
                User(*row) for row in database.execute("SELECT name, role FROM users ORDER BY name")
            ]

    def add(self, name: str, role: str, password: str) -> None:
        """Add a user, or change one, which signs them out."""
        if role not in ROLES or not name.strip():
            raise InputError(f"a user needs a name, and the role {' or '.join(ROLES)}")
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(f"a password needs at least {SHORTEST_PASSWORD} characters")
        row = name.strip(), role, _HASHER.hash(password)
        with self._store.transaction("IMMEDIATE") as database:
            database.execute(
                "INSERT OR REPLACE INTO users (name, role, password) VALUES (?, ?, ?)", row
            )
            database.execute("DELETE FROM sessions WHERE name = ?", row[:1])

    def remove(self, name: str) -> None:
        with self._store.transaction("IMMEDIATE") as database:
            database.execute("DELETE FROM sessions WHERE name = ?", (name,))
            if not database.execute("DELETE FROM users WHERE name = ?", (name,)).rowcount:
                raise InputError(f"there is no user '{name}'")

    def sign_in(self, name: str, password: str) -> str:
        """Start a session, and return its token."""
        name = name.strip()
        if not self._tries.hit(_TRIES, name):  # counted first, so that many at once gain nothing
            raise InputError("Too many tries. Wait a minute.")
        with self._store.transaction() as database:
            row = database.execute("SELECT password FROM users WHERE name = ?", (name,)).fetchone()
        if row is None:
            _HASHER.hash(password)  # so that an unknown name takes as long as a known one
            raise InputError(_NO_MATCH)
        stored = row[0]
        if not _matches(stored, password):
            raise InputError(_NO_MATCH)
        self._tries.clear(_TRIES, name)
        if _is_scrypt(stored) or _HASHER.check_needs_rehash(stored):
            self._replace_hash(name, stored, _HASHER.hash(password))
        token, moment = secrets.token_hex(32), time.time()
        with self._store.transaction("IMMEDIATE") as database:
            database.execute("DELETE FROM sessions WHERE expires < ?", (moment,))
            database.execute(
                "INSERT INTO sessions VALUES (?, ?, ?)",
                (_token_key(token), name, moment + 3600 * SESSION_HOURS),
            )
        return token

    def _replace_hash(self, name: str, old: str, new: str) -> None:
        """Store a stronger hash of the same password, unless that has meanwhile been changed."""
        with self._store.transaction("IMMEDIATE") as database:
            database.execute(
                "UPDATE users SET password = ? WHERE name = ? AND password = ?", (new, name, old)
            )

    def signed_in(self, token: str) -> User | None:
        with self._store.transaction() as database:
            row = database.execute(
                (
                    "SELECT name, role FROM sessions JOIN users USING (name) WHERE token = ? AND "
                    "expires > ?"
                ),
                (_token_key(token), time.time()),
            ).fetchone()
        return User(*row) if row else None

    def sign_out(self, token: str) -> None:
        with self._store.transaction("IMMEDIATE") as database:
            database.execute("DELETE FROM sessions WHERE token = ?", (_token_key(token),))

    def add_token(self, name: str, role: str) -> str:
        """A secret for a program to send. It replaces any earlier one of that name."""
        if role not in ROLES or not name.strip():
            raise InputError(f"a token needs a name, and the role {' or '.join(ROLES)}")
        token = secrets.token_hex(32)
        with self._store.transaction("IMMEDIATE") as database:
            row = name.strip(), role, _token_key(token)
            database.execute("INSERT OR REPLACE INTO tokens VALUES (?, ?, ?)", row)
        return token

    def revoke_token(self, name: str) -> None:
        with self._store.transaction("IMMEDIATE") as database:
            if not database.execute("DELETE FROM tokens WHERE name = ?", (name,)).rowcount:
                raise InputError(f"there is no token '{name}'")

    def tokens(self) -> list[User]:
        with self._store.transaction() as database:
            rows = database.execute("SELECT name, role FROM tokens ORDER BY name")
            return [User(*row) for row in rows]

    def holder_of(self, token: str) -> User | None:
        with self._store.transaction() as database:
            row = database.execute(
                "SELECT name, role FROM tokens WHERE token = ?", (_token_key(token),)
            ).fetchone()
        return User(*row) if row else None
