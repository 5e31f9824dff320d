"""Reads a report back."""

import html
import json
import re
from dataclasses import dataclass

import numpy as np

import pws


@dataclass
class Report:
    text: str
    answers: dict
    sections: dict
    details: dict

    def table(self, section, index=0):
        table = self.sections[section]["tables"][index]
        labels = [label for label, _ in table["columns"]]
        return {row[0]: dict(zip(labels, row, strict=True)) for row in table["rows"]}

    def number(self, label):
        return float(self.answers[label].replace(",", "").removesuffix("%"))


def read_report(path):
    text, rest = path.read_text(encoding="utf-8").split(
        '<script id="data" type="application/json">'
    )
    data = json.loads(rest[: rest.index("</script>")])
    answers = re.findall(r'<dt>(.*)</dt>\s*<dd class="value">(.*?)</dd>', text)
    sections = {section["title"]: section for section in data["sections"]}
    return Report(html.unescape(text), dict(answers), sections, dict(data["details"]))


def report_of(result, folder, **options):
    pws.write_report(result, folder / "report.html", **options)
    return read_report(folder / "report.html")


def empty_shelves(scenario):
    """A day's decisions with stock only at the last item's primary, and too much of it."""
    on_hand = np.zeros((scenario.item_count, 1 + len(scenario.network.regions)))
    on_hand[-1, 0] = 10_000
    return pws.today(scenario, pws.Stock(on_hand), day=0)
