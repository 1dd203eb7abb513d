import pytest

import rconsql
from rconsql import RconsqlError, RconsqlWarning, ThresholdError
from tests.cli.test_commands import ORDERS, folder, run  # noqa: F401
from tests.support.examples import as_table, log_of

# The confidences are 1, 0.5 and 0, and 0.25 for the group.
LOG = as_table(log_of("ab", "ac"))
RULES = 'Init(a)\n[group]\na => F b\n"x=y": c => X a'


def failed(thresholds, spec=RULES, **options):
    try:
        rconsql.measure(LOG, spec, fail_rule_under=thresholds, **options)
    except ThresholdError as error:
        return error.failed
    return {}


@pytest.mark.parametrize(
    ("thresholds", "names"),
    [
        (0, []),
        (0.5, ["x=y"]),
        ("0.51", ["a => F b", "x=y"]),
        ("a => F b=0.6", ["a => F b"]),
        ("x=y = 0.1", ["x=y"]),
        ([0.9, "x=y=0"], ["a => F b"]),
        (["group=0.9", "Init(a)=1"], ["group"]),
        ({"[group]": 0.3}, []),
        ({"specification": 0.9}, ["specification"]),
    ],
)
def test_what_fails(thresholds, names):
    assert list(failed(thresholds)) == names


@pytest.mark.parametrize("level", ["log", "trace", "event", "stats", "violations"])
@pytest.mark.parametrize("by", [None, "case_id"])
def test_the_level_and_the_groups_do_not_matter(level, by):
    assert failed(0.9, level=level, by=by) == {"a => F b": 0.5, "x=y": 0}


def test_a_table_is_written_before_the_gate_fails():
    rconsql.load(LOG, "log.duckdb")
    with pytest.raises(ThresholdError) as caught:
        rconsql.measure("events", RULES, db="log.duckdb", into="results", fail_rule_under=0.1)
    assert caught.value.result.to_pylist() == [{"table": "results", "rows": 5}]
    assert caught.value.confidence == pytest.approx(1 / 3)


def test_a_rule_without_activations_fails_only_by_its_name():
    spec = "idle: a & b => c"
    with pytest.warns(RconsqlWarning, match="passes 1 rule without any activation: 'idle'"):
        assert failed(1, spec) == {}
    assert failed("idle=0", spec) == {"idle": None}


@pytest.mark.parametrize(
    ("thresholds", "message"),
    [
        ("grup=0.5", "named 'grup'. Did you mean 'group'"),
        *(
            (each, "Give a share")
            for each in (95, "nan", "group", "a => F b", True, {"group": None})
        ),
    ],
)
def test_a_slip_is_refused_before_the_log_is_read(thresholds, message):
    with pytest.raises(RconsqlError, match=message):
        rconsql.measure("missing.csv", RULES, fail_rule_under=thresholds)


def test_one_message_names_all_that_failed(folder):  # noqa: F811
    gates = ["--fail-under=0.95", "--fail-rule-under=0.91", "--fail-rule-under=controls=0.9"]
    result = run("measure", *ORDERS, *gates, status=1)
    [line] = result.stderr.splitlines()
    assert "confidence is 0.9113731; at least 0.95" in line and "one_invoice" not in line
    assert all(name in line for name in ("[controls]", "four_eyes", "approved_before_shipping"))
    assert "four_eyes" in result.stdout
    (folder / "gates.toml").write_text("[fail-rule-under]\nfour_eyes = 0.8")
    run("measure", *ORDERS, "--config", "gates.toml", status=1)
    run("measure", *ORDERS, "--config", "gates.toml", "--fail-rule-under", "0.7")
