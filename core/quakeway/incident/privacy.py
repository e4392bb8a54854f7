"""Keeps the data folder, which holds password hashes, from the computer's other users."""

import logging
import sqlite3
import stat
from contextlib import closing, suppress
from pathlib import Path

_OTHERS = stat.S_IRWXG | stat.S_IRWXO
_KEPT_BESIDE = ("studies", "compiled", ".streamlit", "corrections-*.csv", "backup*")
"""What a data folder may hold besides databases, and still be Quakeway's alone."""
_LOG = logging.getLogger("quakeway")


def make_private(database: Path) -> None:
    """Let only their owner read the database, its side files, its folder and the backups in it.

    The folder and the database are made if they are missing. A folder that has other uses keeps its
    mode. SQLite gives each journal the mode of its database.
    """
    folder = database.parent
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for path in (database, database.with_suffix(".turnstile")):
        # Only a new file is opened: closing one would drop this process's locks on it.
        with suppress(FileExistsError):
            path.touch(mode=0o600, exist_ok=False)
    own = {*folder.glob(f"{database.name}*"), database.with_suffix(".turnstile")}
    others = {*folder.iterdir()} - own
    backups = {path for path in (*others, *folder.glob("backup*/*")) if _is_backup(path)}
    for path in (*own, *backups):
        _shut_out_others(path)
    holds_only_ours = all(any(map(path.match, _KEPT_BESIDE)) for path in others - backups)
    if holds_only_ours and not _is_shared(folder):
        _shut_out_others(folder)


def _is_backup(path: Path) -> bool:
    """Whether it is a Quakeway database, whatever its name."""
    address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    try:
        if not path.is_file():
            return False
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("SELECT 1 FROM incidents, scenario_files, users LIMIT 0")
    except (OSError, sqlite3.DatabaseError):
        return False
    return True


def _is_shared(folder: Path) -> bool:
    """Whether it is the home folder, the current folder, or one for everybody's temporary files."""
    usual = [Path.cwd()]
    with suppress(RuntimeError):  # a service's account may have no home
        usual.append(Path.home().resolve())
    return folder.resolve() in usual or bool(folder.stat().st_mode & stat.S_ISVTX)


def _shut_out_others(path: Path) -> None:
    try:
        mode = stat.S_IMODE(path.stat().st_mode)
        if mode & _OTHERS:
            path.chmod(mode & ~_OTHERS)
    except FileNotFoundError:  # a journal, whose transaction has just ended
        pass
    except OSError as error:
        _LOG.warning("%s is open to other users, and stays so: %s", path, error.strerror)
