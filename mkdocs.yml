site_name: metaknap
site_description: A plugin-based ant-colony framework for knapsack problems
dev_addr: 127.0.0.1:8000
use_directory_urls: false
exclude_docs: tools/
hooks: [docs/tools/hooks.py]
watch: [examples, metaknap]
extra_css: [style.css]
extra_javascript: [search.js]

theme:
  name: material
  font: false
  icon:
    logo: material/bag-personal
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: teal
      toggle: { icon: material/weather-night, name: Switch to dark mode }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: teal
      toggle: { icon: material/weather-sunny, name: Switch to light mode }

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 70
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.arithmatex: { generic: true, inline_syntax: [round], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.snippets: { base_path: [!relative $config_dir], check_paths: true, dedent_subsections: true }
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Start:
      - index.md
      - which-algorithm.md
  - Tutorials:
      - tutorials/spreadsheet.md
      - tutorials/cases.md
      - tutorials/overlaps.md
      - tutorials/bins.md
      - tutorials/placing.md
      - tutorials/fronts.md
      - tutorials/costly.md
      - tutorials/plugin.md
      - tutorials/heuristic.md
      - tutorials/solver.md
      - tutorials/cookbook.md
      - tutorials/compare.md
      - tutorials/publish.md
  - How it works:
      - how/loop.md
      - how/paper.md
      - how/one-cycle.md
      - how/replay.md
      - how/sampling.md
      - how/requirements.md
      - how/optimum.md
      - how/overlaps.md
      - how/bins.md
  - Reference:
      - reference/cli.md
      - reference/formats.md
      - reference/programs.md
      - reference/requirements.md
      - reference/formulas.md
      - reference/bins.md
      - reference/questions.md
      - reference/recipes.md
      - reference/plugins.md
      - reference/hooks.md
      - reference/api.md
      - reference/kernels.md
      - reference/results.md
      - reference/papers.md
  - Measurements:
      - measurements.md
      - dynamic-update.md
  - contributing.md
