"""Finds a scenario's tables in a folder or a workbook."""

from pathlib import Path

from pws.io.parsing.headers import is_slip, key
from pws.io.parsing.reading import Origin
from pws.model import InputError
from pws.model.errors import warn
from pws.model.wording import listed, quoted

REQUIRED = ("network", "items", "forecast")
TABLES = (*REQUIRED, "calendar", "suppliers", "prices", "closures")
_ENDINGS = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".parquet", ".xlsx")


def table_files(folder: Path) -> dict[str, list[Path]]:
    """The folder's tables, by the name before their ending."""
    found: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        ending = next((end for end in _ENDINGS if file.name.lower().endswith(end)), None)
        # A spreadsheet keeps "~$items.xlsx" beside an open file, and macOS "._items.csv".
        if ending and not file.name.startswith(("~", ".")):
            found.setdefault(key(file.name[: -len(ending)]), []).append(file)
    return found


def locate(path: Path, wanted: list[str]) -> dict[str, Path]:
    """The file of each wanted table that is there. A required one must be."""
    try:
        if path.is_dir():
            found, kind = table_files(path), "file"
        elif path.suffix.lower() in (".xlsx", ".xlsm") and path.is_file():
            from pws.io.formats.workbook import open_workbook

            sheets = open_workbook(path, Origin(str(path))).sheet_names
            found, kind = {key(sheet): [path] for sheet in sheets}, "sheet"
        else:
            problem = "is a single table" if path.exists() else "does not exist"
            raise InputError(
                f"{path} {problem}: give a folder or an xlsx workbook with the tables network, "
                "items and forecast. `pws demo` writes an example."
            )
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path.") from None
    faults = []
    for name in wanted:
        files = [file.name for file in found.get(name, [])]
        slip = next((other for other in found if other not in TABLES and is_slip(other, name)), "")
        question = f" Did you mean the {kind} {quoted(slip)}? Rename it." if slip else ""
        if len(files) > 1:
            faults.append(f"{path} has two {name} tables, {listed(files, len(files))}: keep one.")
        elif not files and name in REQUIRED:
            add = f"{name}.csv (or .csv.gz, .tsv, .parquet, .xlsx)" if kind == "file" else "a sheet"
            faults.append(f"{path} has no {name} table.{question or f' Add {add} for it.'}")
        elif not files and slip:
            warn(f"{path} has no {name} table.{question}")
    if faults:
        raise InputError(*_about_shop(path) or faults)
    return {name: found[name][0] for name in wanted if name in found}


def _about_shop(path: Path) -> list[str]:
    """Where the scenario is, if the folder is one that `pws init` set up or `pws run` wrote."""
    if not (path / "pws.toml").is_file():
        return []
    fitted = [*path.glob("scenario"), *sorted(path.glob("runs/[0-9]*/scenario"), reverse=True)]
    cure = (
        f"Give {fitted[0]}, which pws run fitted."
        if fitted
        else f"Run `pws run {path}` first, and then give {path / 'runs/DATE/scenario'}."
    )
    return [f"{path} is a shop's folder, and no scenario. {cure}"]
