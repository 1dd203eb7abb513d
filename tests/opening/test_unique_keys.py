"""A unique key spares PostgreSQL the search for ties, but only where it proves that none exist."""

import psycopg
import pytest

from rconsql.engines.postgres import Postgres
from tests.opening.test_checks import RULE, events, said, statements  # noqa: F401
from tests.support.engines.common import on
from tests.support.engines.warehouses import new_name

INDEX = "CREATE UNIQUE INDEX ON {table} "


def checked(warehouse, steps, definition):
    name = warehouse.put(events("1122", "abab", step=steps, id=[1, 2, 3, 4]))
    with psycopg.connect(warehouse.db, autocommit=True) as connection:
        connection.execute(definition.format(table=name, child=new_name()))
    return said(warehouse.run, "measure", name, RULE, order="step")


@on("postgres")
@pytest.mark.parametrize("key", ["(case_id, step)", "(step)", "(step, case_id) INCLUDE (id)"])
def test_a_key_within_the_case_and_the_order_spares_a_scan(warehouse, statements, key):  # noqa: F811
    assert not checked(warehouse, [1, 2, 3, 4], INDEX + key)
    assert statements == ["survey"]


@on("postgres")
@pytest.mark.parametrize(
    ("steps", "definition"),
    [
        ([1, 1, 1, 2], "CREATE INDEX ON {table} (case_id, step)"),
        ([1, 1, 1, 2], INDEX + "(id, case_id, step)"),
        ([1, 1, 1, 2], INDEX + "(case_id, step, id)"),
        ([1, 1, 1, 2], INDEX + "(case_id, (step + id))"),
        ([1, 1, 1, 2], INDEX + "(case_id, step) WHERE id > 1"),
        ([None, None, 1, 2], INDEX + "(case_id, step)"),
        (
            [1, 2, 1, 2],
            INDEX + "(case_id, step); CREATE TABLE {child} () INHERITS ({table}); "
            "INSERT INTO {child} SELECT * FROM {table} WHERE id = 1",
        ),
    ],
)
def test_ties_are_found_where_an_index_allows_them(warehouse, steps, definition):
    assert any("2 events share their step" in m for m in checked(warehouse, steps, definition))


@on("postgres")
@pytest.mark.parametrize(("own", "grouping"), [("4MB", "32MB"), ("1GB", "1GB")])
def test_memory_is_raised_only_while_cases_are_grouped(warehouse, own, grouping):
    with psycopg.connect(warehouse.db) as connection:
        connection.execute(f"SET work_mem = '{own}'")
        engine = Postgres(connection)
        with engine.grouping_by_case():
            assert engine.fetch("SHOW work_mem")[0].to_pylist() == [grouping]
        assert engine.fetch("SHOW work_mem")[0].to_pylist() == [own]
