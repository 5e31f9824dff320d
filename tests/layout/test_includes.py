"""The core's includes run one way."""

import re
from pathlib import Path

import pytest

CORE = Path(__file__).parents[2] / "cpp" / "pws"

# Lowest first. A folder may include itself and the lines above it, but not its own line.
LAYERS = [
    ["runtime"],
    ["demand", "forecast", "history"],
    ["model"],
    ["targets"],
    ["allocation"],
    ["planning"],
    ["planning/limits"],
    ["buying"],
    ["operations"],
    ["simulation", "exact"],
    ["correction"],
    ["builds"],
]
RANK = {folder: rank for rank, line in enumerate(LAYERS) for folder in line}


def layer(path):
    """The innermost listed folder that holds `path`. A new folder must be added to LAYERS."""
    return max((folder for folder in RANK if path.startswith(f"{folder}/")), key=len)


def back_edges(root):
    found = []
    for file in sorted(root.rglob("*.[ch]pp")):
        name = file.relative_to(root).as_posix()
        own = layer(name)
        for header in re.findall(r'#\s*include\s*("[^"]+"|<(?:pws|pybind11)/)', file.read_text()):
            other = layer(header[5:]) if header.startswith('"pws/') else None
            if other is None or (other != own and RANK[other] >= RANK[own]):
                found.append(f"{name} includes {header}")
    return found


def test_includes_point_down_the_layers():
    assert list(CORE.rglob("*.hpp"))
    assert back_edges(CORE) == []


@pytest.mark.parametrize(
    ("folder", "header"),
    [
        ("allocation", "pws/planning/cycle.hpp"),
        ("planning", "pws/planning/limits/stock_limit.hpp"),
        ("exact", "pws/simulation/path.hpp"),
        ("model", "../planning/cycle.hpp"),
    ],
)
def test_a_back_edge_is_found(tmp_path, folder, header):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "a.cpp").write_text(f'#include "pws/model/item.hpp"\n#include "{header}"')
    assert back_edges(tmp_path) == [f'{folder}/a.cpp includes "{header}"']


@pytest.mark.parametrize(("top", "pattern"), [("cpp", "*.[ch]pp"), ("python", "*.py*")])
def test_no_folder_holds_more_than_14_topics(top, pattern):
    files = [file for file in (CORE.parents[1] / top).rglob(pattern) if "__" not in str(file.name)]
    for folder in {file.parent for file in files if file.parent.name != "__pycache__"}:
        assert len({file.stem for file in files if file.parent == folder}) <= 14, folder
