"""Many files as one raw table, in place of stages 1 and 2.

parts     each file, or each set of like Parquet files, as a raw table
matching  which of their columns are one, with one type and one decimal mark
union     the parts as one table
overlap   what it means that files share cases or events

Values get their types afterwards, but each file settles its own decimal mark and order of dates.

>>> example.show_files(a="case,activity\\n7,Order", b="Task;Case ID\\nPay;7")
case_id | activity | source_file
'7' | 'Order' | 'a.csv'
'7' | 'Pay' | 'b.csv'
"""
