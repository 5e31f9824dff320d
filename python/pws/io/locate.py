"""Finds a scenario's tables in a folder or a workbook."""

from pathlib import Path

from pws.io.formats.source import guarded
from pws.io.parsing.headers import is_slip, key
from pws.io.parsing.reading import Origin
from pws.model import InputError
from pws.model.issues import IssueLog, Severity, with_severity
from pws.model.wording import listed, quoted

REQUIRED = ("network", "items", "forecast")
TABLES = (*REQUIRED, "calendar", "suppliers", "prices", "closures")
_ENDINGS = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".parquet", ".xlsx", ".csv.zip", ".zip")


def table_files(folder: Path) -> dict[str, list[Path]]:
    """The folder's tables, by the name before their ending."""
    found: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        ending = next((end for end in _ENDINGS if file.name.lower().endswith(end)), None)
        # A spreadsheet keeps "~$items.xlsx" beside an open file, and macOS "._items.csv".
        if ending and not file.name.startswith(("~", ".")):
            found.setdefault(key(file.name[: -len(ending)]), []).append(file)
    # A zip is often left beside the file that came out of it.
    return {
        name: [file for file in files if file.suffix.lower() != ".zip"] or files
        for name, files in found.items()
    }


def locate(path: Path, wanted: list[str], log: IssueLog | None = None) -> dict[str, Path]:
    """The file of each wanted table that is there. A required one must be."""
    found, faults, kind = _list_tables(path), [], "file" if path.is_dir() else "sheet"
    for name in wanted:
        files, origin = [file.name for file in found.get(name, [])], Origin(str(path), name)
        slip = next((other for other in found if other not in TABLES and is_slip(other, name)), "")
        if len(files) > 1:
            problem = f"it has two {name} tables, {listed(files, len(files))}. Keep one."
            faults.append(origin.issue("ambiguous_table", problem))
        elif not files and (slip or name in REQUIRED):
            add = f"{name}.csv (or .csv.gz, .tsv, .parquet, .xlsx)" if kind == "file" else "a sheet"
            cure = f"Did you mean the {kind} {quoted(slip)}? Rename it." if slip else f"Add {add}."
            if (path / "pws.toml").is_file():
                latest = max([*path.glob("scenario"), *path.glob("runs/*/scenario")], default=None)
                cure = f"Give the scenario that `pws run` writes: {latest or 'runs/DATE/scenario'}."
            severity: Severity = "error" if name in REQUIRED else "warning"
            faults.append(
                origin.issue("missing_table", f"it has no {name} table. {cure}", severity)
            )
    if errors := with_severity(faults, "error"):
        raise InputError(*errors)
    (log or IssueLog()).add(*faults)
    return {name: found[name][0] for name in wanted if name in found}


def _list_tables(path: Path) -> dict[str, list[Path]]:
    origin = Origin(str(path))
    with guarded(origin, "it cannot be read ({}). Check the path.", "unreadable_file"):
        if path.is_dir():
            return table_files(path)
        if path.suffix.lower() in (".xlsx", ".xlsm") and path.is_file():
            from pws.io.formats.workbook import sheet_names

            return {key(name): [path] for name in sheet_names(path, origin)}
        problem = (
            f"it {'is a single table' if path.exists() else 'does not exist'}. Give a folder or a "
            "workbook with the tables network, items and forecast. `pws demo` writes an example."
        )
        raise origin.error("unreadable_file", problem)
