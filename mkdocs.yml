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
  - Gallery: gallery.md
  - How to:
      - my-stock.md
      - pink-salmon.md
      - climate.md
      - own-trait.md
      - for-a-paper.md
      - batches.md
      - rare.md
      - ancestry.md
      - extending.md
      - dashboard.md
  - Explanations:
      - model.md
      - theory.md
      - adapt.md
      - fishing.md
      - evolution.md
      - lake.md
      - bayes.md
      - limit.md
      - validation.md
      - mylius-diekmann.md
      - guill.md
  - Reference:
      - glossary.md
      - scenarios.md
      - formulas.md
      - keys.md
      - commands.md
      - fitting.md
      - results.md
  - The code:
      - architecture.md
      - kernel.md
      - performance.md
