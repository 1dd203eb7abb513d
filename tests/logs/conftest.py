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
