from pathlib import Path

import pytest

from rconsql.errors import RconsqlError
from rconsql.specs.reading import read_specification

SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())


def sample(extension):
    [path] = [path for path in SAMPLES if path.suffix == extension]
    return path.read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file with the given extension."""

    def read_file(extension, content):
        path = tmp_path / f"model{extension}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_specification(path)

    return read_file


@pytest.fixture
def refusal(read):
    def message(extension, content):
        with pytest.raises(RconsqlError, match=rf"model\{extension}") as caught:
            read(extension, content)
        return str(caught.value)

    return message
