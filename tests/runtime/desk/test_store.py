import sqlite3
from contextlib import closing

import pytest

from runtime import InputError
from runtime.desk.store import ChangedElsewhereError, NotKeptError, Store
from tests.desks import Session, orders


def test_a_store_has_no_file_until_something_is_kept(session):
    assert (session.store.days(), session.store.layouts()) == ([], {})
    assert not session.store.path.exists()


def test_a_day_opens_as_it_was_left(session):
    session.plan_day()
    session.act("SetTime", now="10:00")
    again = Session(session.store.path)
    again.id = session.id
    assert again.view == session.view


def test_a_step_from_an_old_revision_is_refused(session):
    session.open(monday=orders())
    old = session.day
    session.accept()
    with pytest.raises(ChangedElsewhereError):
        session.store.add_step(old, "Late", old.state, {})


def test_deleting_leaves_no_customer_in_the_file(session):
    session.plan_day()
    session.store.delete_day(session.id)
    assert session.open(tuesday=orders(first=20)).needs is None  # The layout is still there.
    session.store.delete_day(session.id)
    session.store.delete("layouts", "monday")
    assert b"Mill Road" not in session.store.path.read_bytes()
    with pytest.raises(NotKeptError):
        session.store.day(session.id)


@pytest.mark.parametrize(
    ("statement", "words"),
    [("PRAGMA user_version = 2", "later PARCO"), ("PRAGMA application_id = 0", "another program")],
)
def test_a_store_that_is_not_ours_is_refused(session, statement, words):
    session.open(monday=orders())
    with closing(sqlite3.connect(session.store.path)) as database:
        database.execute(statement)
    with pytest.raises(InputError, match=words):
        Store(session.store.path)
