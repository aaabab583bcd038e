site_name: evosim
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Install: index.md
  - Tutorial: tutorial.md
  - How to:
      - scenarios.md
      - batches.md
      - theory.md
      - lake.md
      - evolution.md
      - fitting.md
      - extending.md
      - dashboard.md
  - Reference:
      - keys.md
      - commands.md
      - results.md
  - The science:
      - model.md
      - limit.md
      - validation.md
      - mylius-diekmann.md
      - guill.md
  - The code:
      - architecture.md
      - kernel.md
      - performance.md
