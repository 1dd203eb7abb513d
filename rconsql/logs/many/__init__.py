"""Many files as one raw table, in place of stages 1 and 2.

parts    each file, or each set of like Parquet files (`lake`), as a raw table
union    those as one, with their columns matched
decimals each file's numbers with one decimal mark
overlap  what it means that files share cases or events

Values get their types afterwards, but each file settles its own decimal mark and order of dates.

>>> example.show_files(a="case,activity\\n7,Order", b="Task;Case ID\\nPay;7")
case_id | activity | source_file
'7' | 'Order' | 'a.csv'
'7' | 'Pay' | 'b.csv'
"""
