PYTHON ?= python3
BIN := .venv/bin
IN_PROCESS := duckdb and not subprocess and not browser
FEW_EXAMPLES := FUZZ_ROUNDS=5 $(BIN)/pytest --few-examples

# Without stored bytecode, each worker and each process that a test starts would compile anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick slow-list environments test bigquery lint reference benchmark clean

demo: .venv/.product
	$(BIN)/rconsql measure datasets/orders.csv datasets/orders.rcon

quick: .venv/.development
	$(FEW_EXAMPLES) -q -n 2 --dist worksteal -m "$(IN_PROCESS) and not slow"

# Times the tests, and lists those that `quick` leaves out.
slow-list: .venv/.development
	$(FEW_EXAMPLES) -q --list-slow -m "$(IN_PROCESS)"

environments: .venv/.development .venv-clients/.installed .venv-snowflake/.installed

# Two workers, each server in one of them. Many tests start a process, so the source is compiled first.
test: environments
	$(BIN)/python -m compileall -q rconsql
	$(BIN)/pytest -n 2 --dist loadgroup

# The whole conformance suite on BigQuery's reference evaluator. `test` runs a part of it.
# The evaluator cannot write, and so has no views. No column of it has a `$` in its name.
bigquery: .venv/.development
	RCONSQL_BIGQUERY=1 $(BIN)/pytest -k "bigquery and not a_view_follows and not special"

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict rconsql
	$(BIN)/lint-imports

# The two reference pages and the functions' types, after a change to a command or an option.
reference: .venv/.product
	$(BIN)/python docs/generate.py

# ONLY names parts, as in: make benchmark ONLY="peers yardsticks"
benchmark: .venv/.development .venv-benchmark/.installed .venv-peer/.installed
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf .venv .venv-* build dist

.venv/.product: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.development: .venv/.product
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# What users read our output with: DuckDB 1.x, as BI tools ship it, and dbt. From 1.12 on, dbt-core
# downloads a binary while it installs, which closed networks refuse.
.venv-clients/.installed:
	$(PYTHON) -m venv .venv-clients
	.venv-clients/bin/pip install --quiet 'duckdb<2' 'dbt-core<1.12' dbt-duckdb dbt-postgres
	touch $@

# fakesnow pins an old sqlglot, which the other tests must not get.
.venv-snowflake/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-snowflake
	.venv-snowflake/bin/pip install --quiet --editable . fakesnow 'snowflake-connector-python<5' pytest hypothesis
	touch $@

# The benchmarks time the default install, as a new user has it, with the countries' holidays.
.venv-benchmark/.installed: pyproject.toml $(shell find rconsql -type f -not -name '*.pyc')
	$(PYTHON) -m venv .venv-benchmark
	.venv-benchmark/bin/pip install --quiet . holidays
	touch $@

.venv-peer/.installed:
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install --quiet pm4py
	touch $@
