import shutil

import pytest

from quakeway import InputError
from quakeway.incident.store import Store
from quakeway.incident.users import Users
from support import ROOT, run

PASSWORD = "only for the tests"
STORED_ARGON2 = (
    "$argon2id$v=19$m=65536,t=3,p=4$ZS6XwDtd595CKc+IsdfFmQ"
    "$PzeSrd1kQPb6oVnoMmzre9+J9G0qsG9+MEk1CNYf2kE"
)


@pytest.fixture
def store(tmp_path):
    return Store(shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "data"))


def stored_hash(store):
    with store.transaction() as database:
        return database.execute("SELECT password FROM users").fetchone()[0]


def test_a_stored_scrypt_password_signs_in_and_is_then_kept_as_argon2(store):
    users = Users(store)
    with pytest.raises(InputError, match="do not match"):
        users.sign_in("dispatch", "not the password")
    assert stored_hash(store).startswith("scrypt$")
    first = users.sign_in("dispatch", PASSWORD)
    assert stored_hash(store).startswith("$argon2id$")
    second = users.sign_in("dispatch", PASSWORD)
    assert users.signed_in(first) == users.signed_in(second) == ("dispatch", "report")


def test_a_stored_argon2_password_signs_in(store):
    with store.transaction("IMMEDIATE") as database:
        database.execute("UPDATE users SET password = ?", (STORED_ARGON2,))
    users = Users(store)
    assert users.signed_in(users.sign_in("dispatch", PASSWORD)) == ("dispatch", "report")


def test_a_pause_does_not_tell_which_names_exist(store):
    users = Users(store)
    for _ in range(5):
        with pytest.raises(InputError, match="do not match"):
            users.sign_in("nobody", PASSWORD)
    with pytest.raises(InputError, match="Too many"):
        users.sign_in("nobody", PASSWORD)
    assert users.sign_in("dispatch", PASSWORD)


def test_a_token_is_revoked_by_one_command_only(store):
    users = Users(store)
    token = users.add_token("cad", "view")
    assert run("token", "remove", "cad", "--data-dir", store.path.parent).returncode == 2
    assert users.holder_of(token) == ("cad", "view")
