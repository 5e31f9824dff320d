"""The tables that the workbench reads. Each recorded morning replaces those named `view_…`.

The indexes let a page of a list be read without going through the catalogue. `view_search`
has the words of the items and of what needs attention, whose ids are negative, the worst first.
"""

TABLES = """
CREATE TABLE view_items (
    id INTEGER PRIMARY KEY, item TEXT UNIQUE, description TEXT, supplier TEXT, planned INTEGER,
    on_hand INTEGER, on_order INTEGER, position INTEGER, level INTEGER, weekly REAL, cover REAL,
    span_demand REAL, vmr REAL, unit_value REAL, stock_value REAL, excess INTEGER,
    excess_value REAL, idle_weeks INTEGER, surplus TEXT, sales TEXT, reason TEXT, saved TEXT);
CREATE INDEX view_items_in_surplus ON view_items (surplus, excess_value) WHERE surplus NOT NULL;
CREATE VIRTUAL TABLE view_search USING fts5 (item, description, supplier, content='', detail=none);
CREATE TABLE view_attention (
    id INTEGER PRIMARY KEY, kind TEXT, item TEXT, warehouse TEXT, stake REAL, message TEXT,
    snoozed_until TEXT);
CREATE INDEX view_attention_by_stake ON view_attention (snoozed_until, stake);
CREATE INDEX view_attention_by_kind ON view_attention (kind, snoozed_until, stake);
CREATE INDEX view_attention_of_item ON view_attention (item, kind);
CREATE TABLE view_moves (
    kind TEXT, item TEXT, source TEXT, target TEXT, quantity INTEGER, at_source INTEGER,
    at_target INTEGER);
CREATE INDEX view_moves_of_item ON view_moves (kind, item);
CREATE TABLE view_months (supplier TEXT, month INTEGER, ordered REAL, delivered REAL);
CREATE TABLE view_suppliers (supplier TEXT PRIMARY KEY, minimum REAL);
CREATE TABLE view_details (block INTEGER PRIMARY KEY, parquet BLOB);
CREATE TABLE view_summary (json TEXT);
CREATE TABLE notes (
    item TEXT, kind TEXT, note TEXT, snoozed_until TEXT, PRIMARY KEY (item, kind));
CREATE INDEX lines_as_shown ON lines ("order", held IS NULL AND advised > 0, -advised * price);
CREATE INDEX log_of_item ON log (item);
CREATE INDEX stockouts_of_item ON stockouts (item)
"""
