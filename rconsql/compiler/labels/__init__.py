"""Stage 4: *labels*, the columns that say what lies ahead of and behind each position.

They are window functions, whose cost is linear after at most a sort. `F b` needs to know whether a
b comes later. It cannot see the x, so that event is not even sorted:

>>> example.show_step("labels", "a => F b", ["axba"], columns="pos activity later_b")
pos  activity  later_b
1    a         true
2    b         false
3    a         false

`example` is tests/compiler/example.py.
"""
