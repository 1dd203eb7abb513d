"""The columns of the steps that have a row for each event."""

from rconsql.compiler.sql.tree import Column

CASE_ID = Column("case_id", "AS GIVEN")
ACTIVITY = Column("activity", "TEXT")
MOMENT = Column("moment", "AS GIVEN")
"""The event's timestamp."""
LOG_ROW = Column("log_row", "BIGINT")
"""The event's place in its file."""
CODE = Column("code", "INT")
"""The activity as a number. See `Graph.codes`."""
POSITION = Column("pos", "INT")
"""The event's place in its trace, from 1."""
TRACE_LENGTH = Column("trace_length", "INT")
MICROS = Column("micros", "BIGINT")
"""The event's time in microseconds since 1970."""
