"""Stage 5: `rows` refuses or drops what cannot be an event; `doubts` warns of what may mislead.

>>> example.show_events("case,activity,time", "7,Pay,1", "8,,2", drop_bad_rows=True)
log.csv: dropped 1 bad row; the first, at line 3, has no activity.
case_id | activity | time
'7' | 'Pay' | 1
"""
