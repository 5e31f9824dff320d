"""Prepares the docstrings for the manual's reference page."""

import inspect
import textwrap

import griffe


class ForTheManual(griffe.Extension):
    def on_object(self, *, obj, **_):
        if obj.docstring is None:
            return
        text = obj.docstring.value
        if "{fields}" in text:  # The column records fill this in when pws is imported.
            text = inspect.getdoc(griffe.dynamic_import(obj.path))
        prose, prompt, example = text.partition("\n>>> ")
        if example:  # Markdown would take it for a quotation.
            text = f"{prose}\nExamples:{textwrap.indent(prompt + example, '    ')}"
        obj.docstring.value = text
