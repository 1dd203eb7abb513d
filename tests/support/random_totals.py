"""Seeded rules with totals and functions, and logs with amounts that doubles cannot hold."""

from datetime import timedelta
from random import Random

import pyarrow as pa

from tests.support.examples import START, as_table

_AMOUNTS = [None, 0.1, 0.2, 0.3, -0.3, 0.25, 1.005, -2.5]
_NUMBERS = ["x", "paid", "paid", "paid * x", "x - paid", "x / 3", "ABS(paid)", "COALESCE(paid, x)"]
_FILTERS = ["", "", " WHERE activity = 'a'", " WHERE x > 0", " WHERE who = 'p' OR paid < 0.2"]
_WRAPPERS = ["{}", "{}", "{}", "ABS({})", "ROUND({})", "ROUND({}, 2)", "COALESCE({}, 0)", "{} + x"]
_FORMS = [
    "true => {plain}",
    "a & {plain} => F (b & {other})",
    "{plain} => Y O {other}",
    "a => F (b & {link})",
    "true => X {link}",
    "b => !c S {link}",
    "Succession(a, b) where {link}",
    "AlternatePrecedence[0, 3h](a, b) where {link}",
]


def _total(random):
    where = random.choice(_FILTERS)
    function = random.choice(["SUM", "SUM", "MIN", "MAX", "AVG", "FIRST", "LAST", "COUNT"])
    counted = ["*", "who", "DISTINCT who", "DISTINCT paid"]
    return f"{function}({random.choice(counted if function == 'COUNT' else _NUMBERS)}{where})"


def _test(random, others):
    comparison = random.choice(["=", "!=", "<", "<=", ">", ">="])
    if others is None and random.random() < 0.2:
        function, where = random.choice(["MIN", "MAX", "FIRST", "LAST"]), random.choice(_FILTERS)
        other = random.choice(["'p'", "who", "COALESCE(who, 'q')"])
        return f"{{{function}(who{where}) {comparison} {other}}}"
    other = random.choice(others or ["0", "0.3", "1", "paid", _total(random)])
    return f"{{{random.choice(_WRAPPERS).format(_total(random))} {comparison} {other}}}"


def random_rules(seed, number):
    random, lines = Random(seed), []
    for n in range(number):
        link = _test(random, ["A.paid", "A.x", f"A.{_total(random)}"])
        tests = {"plain": _test(random, None), "other": _test(random, None), "link": link}
        lines.append(f"r{n}: {_FORMS[(seed + n) % len(_FORMS)].format(**tests)}")
    return "\n".join(lines)


def random_log(seed, cases=25):
    random = Random(seed)
    return {
        f"c{number}": [
            {
                "activity": random.choice("aabbc"),
                "timestamp": START + timedelta(hours=at // 2),
                "x": random.choice([None, 0, 1, 2]),
                "who": random.choice([None, "p", "q", "r"]),
                "paid": random.choice(_AMOUNTS),
            }
            for at in range(random.randint(1, 8))
        ]
        for number in range(cases)
    }


def table_of(log, decimals=False):
    paid = pa.array([event["paid"] for trace in log.values() for event in trace], pa.float64())
    if decimals:
        paid = paid.cast(pa.string()).cast(pa.decimal128(9, 3))
    return as_table(log).append_column("paid", paid)
