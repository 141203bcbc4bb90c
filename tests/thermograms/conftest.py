import pytest

from condrad.thermograms.reading import read_thermogram


@pytest.fixture
def read(tmp_path):
    def read_text(content, **options):
        path = tmp_path / "record.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_thermogram(path, **options)

    return read_text
