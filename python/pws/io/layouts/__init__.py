"""The exports of shops and ERPs. Each layout is data, in the TOML files of this folder."""

from pws.io.layouts.export import Export, open_export, recognise
from pws.io.layouts.layout import Layout, built_in

__all__ = ["Export", "Layout", "built_in", "open_export", "recognise"]
