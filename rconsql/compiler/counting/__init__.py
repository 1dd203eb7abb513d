"""Stage 5: counts the events that activate and violate each subject, in one of two ways.

`verdicts` and `direct` give each rule columns of its own, and `tables` lets thousands share theirs.
Both ways end in the same rows. Here subject 1 is the specification, and 2 is its rule:

>>> example.show_step("counts", "a => F b", ["aba"], level="trace", measures="lift",
...                   columns="case_id subject_id total activated violated target_only")
case_id  subject_id  total  activated  violated  target_only
1        1           3      2          1         1
1        2           3      2          1         1

`example` is tests/compiler/example.py.
"""
