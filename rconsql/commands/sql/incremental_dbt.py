"""An incremental dbt model, whose hooks keep the state.

dbt's `unique_key` replaces only the cases that have a new row in the result, so a case whose
violations have all gone would keep them. Here a hook deletes the changed cases, and dbt appends.
"""

import re
from dataclasses import replace

from rconsql.commands.measure.incremental import statement
from rconsql.commands.sql.statement import DBT_LOG, as_jinja, dbt_model, dbt_reference, read_columns
from rconsql.compiler.events.population import Population
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.sql.dialect import Dialect
from rconsql.engines.engine import STATE_SUFFIX

# As with the log, names with a NUL stand for relations that only dbt knows.
_RESULT, _STATE, _CHANGES = ("\0result",), ("\0state",), ("\0changes",)

# The model is printed without a connection, so only dbt can add the columns' types to the stamp.
_STAMP = """\
{{%- set types = [] %}}
{{%- if execute %}}
  {{%- for column in adapter.get_columns_in_relation({log}) or
    adapter.get_column_schema_from_query("SELECT * FROM " ~ {log}.render() ~ " LIMIT 0") %}}
    {{%- if column.name | lower in [{names}] and not column.is_string() %}}
      {{%- do types.append(column.name ~ " " ~ column.data_type) %}}
    {{%- endif %}}
  {{%- endfor %}}
{{%- endif %}}
{{%- set stamp = "{settings}, types " ~ local_md5(types | sort | join(", "))[:16] %}}
"""

# An older stamp has no types. It differs from the new one, so its cases are measured once more.
_REFUSAL = """\
{{%- if execute and is_incremental() %}}
  {{%- set state = load_relation({state}) %}}
  {{%- set others = state and run_query("SELECT {column} FROM " ~ state
    ~ " WHERE {column} NOT IN ('{settings}', '" ~ stamp ~ "') LIMIT 1").rows %}}
  {{%- if others and others[0][0].startswith("{settings}") %}}
    {{{{ exceptions.raise_compiler_error(this.identifier ~ " was built from other types. "
      ~ "What changed: the log's columns. Build it anew with --full-refresh.") }}}}
  {{%- elif others or state is none %}}
    {{{{ exceptions.raise_compiler_error(this.identifier ~ " was not built with these rules and "
      ~ "options. Build it anew with --full-refresh.") }}}}
  {{%- endif %}}
{{%- endif %}}
"""

# In a log that is empty or cut, the other cases would pass for deleted, and lose their rows.
_LISTING = """\
{{% if not is_incremental() %}}
{all_cases}
{{% elif not invocation_args_dict.get('sample')
  and run_query("SELECT 1 FROM " ~ {log} ~ " LIMIT 1").rows %}}
{changed_cases}
{{% else %}}
{{%- if not flags.EMPTY %}}
  {{%- do exceptions.warn(this.identifier ~ " keeps its rows, as its log is empty or a sample. "
    ~ "To build it from that log, add --full-refresh.") %}}
{{%- endif %}}
{no_cases}
{{% endif %}}"""


def _beside_the_model(suffix: str) -> str:
    return f"this.incorporate(path={{'identifier': this.identifier ~ '{suffix}'}})"


def _setting_stamp(population: Population, loaded: str, settings: str) -> str:
    def quoted(name: str) -> str:
        escaped = re.sub(r"[^\w ]", lambda found: f"\\U{ord(found[0]):08x}", name.lower())
        return f"'{escaped}'"

    names = ", ".join(map(quoted, statement.typed_columns(population, loaded)))
    return _STAMP.format(log=dbt_reference(population.table.name), names=names, settings=settings)


def incremental_model(
    dialect: Dialect, request: Request, level: str, loaded: str, stamp: str
) -> str:
    population, state = request.population, _beside_the_model(STATE_SUFFIX)
    relations: dict[tuple[str, ...], str] = {
        DBT_LOG: dbt_reference(population.table.name),
        _RESULT: "this",
        _STATE: state,
        _CHANGES: _beside_the_model("_rconsql_changes"),
    }
    before, after = _hooks(dialect, request, loaded, stamp, relations)
    names = [f"before_{n}" for n in range(len(before))], [f"after_{n}" for n in range(len(after))]
    # dbt renders a hook when it runs it, so until then its Jinja must stay text.
    hooks = "".join(
        f"{{%- set {name} %}}{{% raw %}}\n{hook}\n{{% endraw %}}{{% endset %}}\n"
        for name, hook in zip([*names[0], *names[1]], [*before, *after], strict=True)
    )
    # After an empty build, the state has no stamp that would tell of a rule's new columns.
    config = (
        "{{ config(materialized='incremental', on_schema_change='fail', "
        f"pre_hook=[{', '.join(names[0])}], post_hook=[{', '.join(names[1])}]) }}}}\n"
    )
    refusal = _setting_stamp(population, loaded, stamp)
    refusal += _REFUSAL.format(state=state, column=statement.STAMP.name, settings=stamp)
    changed = replace(request, population=replace(population, listed_in=_CHANGES))
    return hooks + config + refusal + dbt_model(dialect, changed, level, relations)


def _hooks(
    dialect: Dialect,
    request: Request,
    loaded: str,
    stamp: str,
    relations: dict[tuple[str, ...], str],
) -> tuple[list[str], list[str]]:
    """One statement each. The state is updated last, so a run that fails is done again."""
    population = request.population
    log = replace(population.table, name=DBT_LOG)
    request = replace(request, population=replace(population, table=log))
    state, changes = (dialect.render(dialect.table(name)) for name in (_STATE, _CHANGES))

    def jinja(sql: str) -> str:
        return as_jinja(dialect, sql, relations, read_columns(population, loaded))

    def differing_from(stored: tuple[str, ...] | None) -> str:
        chain = Chain(dialect, readable=True)
        query = chain.render(statement.changes(chain, request, loaded, stamp, stored))
        return jinja(query).replace(stamp, "{{ stamp }}")

    listing = _LISTING.format(
        log=relations[DBT_LOG],
        all_cases=differing_from(None),
        changed_cases=differing_from(_STATE),
        no_cases=jinja(statement.listing_no_changes(dialect, _STATE)),
    )
    dropping = f"DROP TABLE IF EXISTS {changes}"
    deleting = statement.deleting(dialect, _RESULT, _CHANGES)
    creating = statement.creating_state(dialect, _STATE, _CHANGES)
    before = [
        jinja(dropping),
        f"{_setting_stamp(population, loaded, stamp)}CREATE TABLE {jinja(changes)} AS\n{listing}",
        f"{{% if is_incremental() %}}\n{jinja(deleting)}\n"
        f"{{% else %}}\nDROP TABLE IF EXISTS {jinja(state)}\n{{% endif %}}",
        f"{{% if not is_incremental() %}}\n{jinja(creating)}\n{{% endif %}}",
    ]
    after = [*statement.updating_state(dialect, _STATE, _CHANGES), dropping]
    return before, list(map(jinja, after))
