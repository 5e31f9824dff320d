"""The ways in which people save a table."""

import gzip
import unicodedata


def header(text, change):
    first, rest = text.split("\n", 1)
    return f"{change(first)}\n{rest}"


def cells(text, change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


FORMS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.encode("utf-16-be"),
    "gzip": lambda t: gzip.compress(t.encode("utf-8-sig")),
    "decomposed accents": lambda t: unicodedata.normalize("NFD", t),
    "Windows line ends": lambda t: t.replace("\n", "\r\n"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": lambda t: t.rstrip(),
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda t: cells(t, lambda r: [f'"{c}"'.replace(".", ",") for c in r]),
    "spaces": lambda t: t.replace(",", " , "),
    "spaces before quotes": lambda t: cells(t, lambda row: [f' "{cell}"' for cell in row]),
    "separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "title": lambda t: f'Plan for "spring, 2027\nExported by,me\n\n{t}',
    "blank rows": lambda t: t.replace("\n", "\n\n  \n,,\n"),
    "totals": lambda t: t + "Total,,\n",
    "Markdown fence": lambda t: f"```csv\n{t}```\n",
    "header again": lambda t: "{0}\n{1}\n\ufeff{0}\n{2}".format(*t.split("\n", 2)),
    "units": lambda t: header(t, lambda first: first + "\n,,days"),
    "headers as words": lambda t: header(t, lambda first: first.replace("_", " ").title()),
    "header on two lines": lambda t: header(
        t, lambda first: ",".join(f'"{name}"'.replace("_", "\n") for name in first.split(","))
    ),
    "columns reversed": lambda t: cells(t, reversed),
    "empty last column": lambda t: t.replace("\n", ",\n"),
    "inch marks": lambda t: header(t.replace("\n", ',12" pipe\n'), lambda h: h[:-8] + "note"),
    "zeros kept by a formula": lambda t: t.replace("007", '"=""007"""'),
}
