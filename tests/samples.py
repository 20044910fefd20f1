"""The stored samples of each released format."""

import json
import shutil
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parent / "data"
LATEST_RELEASED_FORMAT = max(int(path.name.removeprefix("format")) for path in DATA.glob("format*"))


def fixtures(facts):
    """Give `folder` and `expected`, for every format that has the JSON file `facts`.

    `folder` is a copy of the folder that holds the file, and `expected` is what the file says.
    """
    paths = {path.relative_to(DATA).parts[0]: path for path in DATA.glob(f"format*/{facts}")}

    @pytest.fixture(params=sorted(paths))
    def folder(request, tmp_path):
        return shutil.copytree(paths[request.param].parent, tmp_path / "copy")

    @pytest.fixture
    def expected(folder):
        return json.loads((folder / Path(facts).name).read_text())

    return folder, expected
