"""Stage 3: from events to traces, with a row for each position.

For a few rules, each case is a trace. For many, equal cases collapse into one *variant* with a
number of copies. Here the first two are equal, because no rule names x or y:

>>> example.show_step("positions", "a => F b", ["axb", "ayb", "a"], way="variants")
trace_id  trace_length  copies  pos  activity
1         3             2       1    a
1         3             2       2    ''
1         3             2       3    b
3         1             1       1    a

`example` is tests/compiler/example.py.
"""
