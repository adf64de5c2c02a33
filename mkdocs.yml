site_name: jaxsched
site_description: Multi-objective shop scheduling on JAX
exclude_docs: "*.py"
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_source: false
            separate_signature: true
            docstring_options: {warn_missing_types: false}
nav:
  - Start:
      - index.md
      - study.md
      - tutorial.md
      - support.md
      - glossary.md
  - Shops:
      - model.md
      - real-shops.md
      - shop-variants.md
      - flow-shops.md
      - scenarios.md
      - workbook.md
      - tables.md
      - formats.md
      - instances.md
  - Solving:
      - running.md
      - results.md
      - rescheduling.md
      - stress.md
      - auto.md
      - memetic.md
      - gpu.md
      - installing.md
  - Research:
      - algorithms.md
      - The papers:
          - papers/baselines.md
          - papers/hvns-nsga2.md
          - papers/kb-nsga2.md
          - papers/insga2.md
          - papers/iga.md
          - papers/scalarized-memetic.md
      - sweeps.md
      - tuning.md
      - indicators.md
      - extending.md
      - variants.md
      - pymoo.md
      - benchmarks.md
  - Reference:
      - reference/jaxsched.md
      - reference/algorithms.md
      - reference/operators.md
      - reference/pareto.md
      - reference/generators.md
      - reference/report.md
      - reference/pymoo.md
  - Developing:
      - contributing.md
      - architecture.md
