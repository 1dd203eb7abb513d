import gzip

import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes as they are, gzipped if the name says so, and return the path."""

    def write_file(name, content, encoding="utf-8"):
        data = content.encode(encoding) if isinstance(content, str) else content
        path = tmp_path / name
        path.write_bytes(gzip.compress(data, 1) if name.endswith(".gz") else data)
        return path

    return write_file


@pytest.fixture
def with_values(write):
    def write_log(*values, delimiter=";"):
        rows = [("case", "activity", "x"), *(("1", "a", f'"{value}"') for value in values)]
        return write("log.csv", "".join(delimiter.join(row) + "\n" for row in rows))

    return write_log
