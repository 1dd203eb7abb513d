"""Object-centric logs. Each form fills an `ObjectLog`, which `flattening` makes into cases."""

from rconsql.logs.formats.ocel.flattening import flatten
from rconsql.logs.formats.ocel.json_form import read_json
from rconsql.logs.formats.ocel.object_log import ObjectLog
from rconsql.logs.formats.ocel.sqlite_form import read_sqlite
from rconsql.logs.formats.ocel.xml_form import read_xml
from rconsql.logs.raw_table import RawTable
from rconsql.logs.source.log_file import LogFile


def read(file: LogFile) -> RawTable:
    log = ObjectLog(file.context)
    if file.head.startswith(b"SQLite format 3"):
        read_sqlite(file, log)
    elif file.rough_head.lstrip().startswith("<"):
        read_xml(file, log)
    else:
        read_json(file, log)
    return flatten(log)
