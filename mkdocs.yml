site_name: pws
site_description: How much to buy and where to put it
site_dir: build/site
strict: true
exclude_docs: "*.py"

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  variant: modern
  font: false # No request leaves the reader's machine.
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: [docs/docstrings.py]
            show_source: false
            show_bases: false
            show_root_heading: true
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }

nav:
  - index.md
  - The morning:
      - workbench.md
      - morning.md
      - order-book.md
      - record.md
      - daily.md
      - purchases.md
      - report.md
  - Your data:
      - connections.md
      - exports.md
      - orders.md
      - stock.md
      - items.md
      - databases.md
  - The terms of buying:
      - terms.md
      - suppliers.md
      - lead-times.md
      - empty-shelves.md
      - regions.md
      - wrong-warehouse.md
      - design.md
  - How far to trust it:
      - history.md
      - simulation.md
      - studies.md
      - performance.md
  - Reference:
      - tables.md
      - output.md
      - glossary.md
      - api.md
      - reference.md
      - scaling.md
  - Methods:
      - model.md
      - policy.md
      - levels.md
      - bound.md
      - forecast-method.md
      - empty-shelves-method.md
      - suppliers-method.md
  - contributing.md
