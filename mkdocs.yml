# The manual as a site. `python3 start.py docs` builds it with Zensical.
site_name: greentoolbox
site_dir: build/site
use_directory_urls: false  # so that the pages open from disk
theme:
  font: false  # so that reading them needs no network
  features: [content.code.copy, navigation.footer, navigation.sections]
validation:
  links: {not_found: warn, anchors: warn}

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/install.md
      - how-to/load-data.md
      - how-to/choose-a-form.md
      - how-to/improve-a-fit.md
      - Read the report: report.md
      - how-to/use-a-model.md
      - how-to/identify-a-system.md
      - how-to/space-and-time.md
      - how-to/families.md
      - how-to/boundary-data.md
      - how-to/check-a-solver.md
      - how-to/write-an-operator.md
      - how-to/write-a-plugin.md
      - how-to/studies.md
      - how-to/gpu-or-cluster.md
      - how-to/embedding.md
      - how-to/greenlearning.md
  - Reference:
      - reference/commands.md
      - Python:
          - reference/fitting.md
          - reference/data.md
          - reference/models.md
          - reference/analysis.md
          - reference/plot.md
          - reference/operators.md
          - reference/solvers.md
      - reference/catalogue.md
      - gallery.md
      - reference/data-files.md
      - reference/mesh-files.md
      - reference/saved-files.md
      - reference/report-json.md
  - Method and limits:
      - method/overview.md
      - method/network.md
      - method/equation.md
      - method/stationary.md
      - method/errors.md
      - method/analysis.md
      - method/solvers.md
      - method/limits.md
      - benchmarks.md
      - layout.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            # Subclasses of Component are dataclasses, which it cannot see. The tests check arguments.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            inherited_members: [as_dict, boundary_value, wall_conditions]
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      # GitHub's anchors, so that one link serves there and here.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
