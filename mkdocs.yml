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
  - search:
      # Otherwise a word that touches a bracket or a comma is not found.
      separator: '[\s\-,:;!?=\[\]()"“”`/]+|\.(?!\d)|&[lg]t;'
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
  - pymdownx.arithmatex: { generic: true, inline_syntax: [round], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.snippets: { base_path: [!relative $config_dir], check_paths: true, dedent_subsections: true }
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Start:
      - Home: index.md
      - Install: install.md
      - concepts.md
      - which-algorithm.md
      - FAQ: faq.md
  - Solve a problem:
      - Solve a spreadsheet: tutorials/spreadsheet.md
      - Sensitivity analysis: tutorials/questions.md
      - Rules and requirements: tutorials/cases.md
      - Lineups: tutorials/lineups.md
      - Vans and trucks: tutorials/bins.md
      - Cut lists: tutorials/cutting.md
      - Machines and years: tutorials/placing.md
      - Items that overlap: tutorials/overlaps.md
      - Trade-offs: tutorials/fronts.md
      - Costly objectives: tutorials/costly.md
      - Python and pandas: tutorials/python.md
  - Write and compare rules:
      - Write a plugin: tutorials/plugin.md
      - Design a heuristic: tutorials/heuristic.md
      - Write a solver: tutorials/solver.md
      - Cookbook: tutorials/cookbook.md
      - Compare algorithms: tutorials/compare.md
      - Publish a comparison: tutorials/publish.md
  - How it works:
      - Watch an ant colony: how/replay.md
      - How an ant colony works: how/loop.md
      - acs and acs-dynamic: how/paper.md
      - One cycle by hand: how/one-cycle.md
      - Why the ants are fast: how/sampling.md
      - Every problem as one knapsack: how/requirements.md
      - Exact solvers: how/optimum.md
      - Shared elements and pairs: how/overlaps.md
      - Bin packing and assignment: how/bins.md
  - Reference:
      - Command line: reference/cli.md
      - File formats: reference/formats.md
      - LP and MPS files: reference/programs.md
      - Requirements: reference/requirements.md
      - Formulas: reference/formulas.md
      - Bins and slots: reference/bins.md
      - Questions about an answer: reference/questions.md
      - Recipes and settings: reference/recipes.md
      - Plugins: reference/plugins.md
      - Hooks: reference/hooks.md
      - Python API: reference/api.md
      - Kernels: reference/kernels.md
      - JSON output: reference/results.md
      - The papers: reference/papers.md
  - Measurements:
      - About: measurements/index.md
      - Speed and memory: measurements/speed.md
      - One capacity: measurements/one-capacity.md
      - Several limits: measurements/several-limits.md
      - Overlaps: measurements/overlaps.md
      - Bins: measurements/bins.md
      - Questions and fronts: measurements/questions.md
      - The colonies: measurements/colonies.md
      - Objectives of your own: measurements/objectives.md
      - dynamic-update.md
  - contributing.md
