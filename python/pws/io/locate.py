"""Finds a scenario's tables in a folder or a workbook."""

from pathlib import Path

from pws.io.parsing.headers import is_slip, key
from pws.io.parsing.reading import Origin
from pws.model import InputError
from pws.model.issues import Issue, IssueLog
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
    found, kind = _tables_at(path)
    faults = []
    for name in wanted:
        files, origin = [file.name for file in found.get(name, [])], Origin(str(path), name)
        slip = next((other for other in found if other not in TABLES and is_slip(other, name)), "")
        question = f"Did you mean the {kind} {quoted(slip)}? Rename it." if slip else ""
        if len(files) > 1:
            problem = f"it has two {name} tables, {listed(files, len(files))}. Keep one."
            faults.append(origin.issue("ambiguous_table", problem))
        elif not files and name in REQUIRED:
            add = f"{name}.csv (or .csv.gz, .tsv, .parquet, .xlsx)" if kind == "file" else "a sheet"
            problem = f"it has no {name} table. {question or f'Add {add} for it.'}"
            faults.append(origin.issue("missing_table", problem))
        elif not files and slip:
            problem = f"it has no {name} table. {question}"
            (log or IssueLog()).add(origin.issue("missing_table", problem, "warning"))
    if faults:
        raise InputError(*_about_shop(path) or faults)
    return {name: found[name][0] for name in wanted if name in found}


def _tables_at(path: Path) -> tuple[dict[str, list[Path]], str]:
    """The tables by name, and whether each is a "file" or a "sheet"."""
    origin = Origin(str(path))
    try:
        if path.is_dir():
            return table_files(path), "file"
        if path.suffix.lower() in (".xlsx", ".xlsm") and path.is_file():
            from pws.io.formats.workbook import sheet_names

            return {key(name): [path] for name in sheet_names(path, origin)}, "sheet"
        problem = (
            f"it {'is a single table' if path.exists() else 'does not exist'}. Give a folder or an "
            "xlsx workbook with the tables network, items and forecast. `pws demo` writes an "
            "example."
        )
    except OSError as error:
        problem = f"it cannot be read ({error.strerror}). Check the path."
    raise origin.error("unreadable_file", problem)


def _about_shop(path: Path) -> list[Issue]:
    """Where the scenario is, if the folder is one that `pws init` set up or `pws run` wrote."""
    if not (path / "pws.toml").is_file():
        return []
    fitted = [*path.glob("scenario"), *sorted(path.glob("runs/[0-9]*/scenario"), reverse=True)]
    cure = (
        f"Give {fitted[0]}, which pws run fitted."
        if fitted
        else f"Run `pws run {path}` first, and then give {path / 'runs/DATE/scenario'}."
    )
    return [
        Origin(str(path)).issue("missing_table", f"it is a shop's folder, and no scenario. {cure}")
    ]
