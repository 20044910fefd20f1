site_name: damopso
site_description: A fast multi-objective optimizer for Python
strict: true
exclude_docs: |
  *.py
  gallery/*.txt
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Tutorials:
      - tutorials/python.md
      - tutorials/lab.md
  - Gallery:
      - All examples: gallery/index.md
      - gallery/coil_spring.md
      - gallery/delivery_route.md
      - gallery/model_size.md
      - gallery/membrane_library.md
      - gallery/formulation.md
      - gallery/ngspice_filter.md
      - gallery/numba_service.md
      - gallery/dask_cluster.md
  - Your problem:
      - variables.md
      - constraints.md
      - rules.md
      - noise.md
      - compiled.md
      - recipes.md
  - Running:
      - guided.md
      - ask-tell.md
      - parallel.md
      - failures.md
      - stopping.md
      - record.md
      - checkpoints.md
      - logs.md
      - repeatability.md
      - results.md
      - explaining.md
      - simulators.md
      - experiments.md
      - command.md
  - With other tools:
      - coming-from.md
      - optuna.md
      - pymoo.md
  - How it works:
      - algorithm.md
      - benchmarks.md
      - performance.md
      - architecture.md
  - Reference:
      - api.md
      - limits.md
      - platforms.md
      - glossary.md

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - admonition
  - attr_list
  - md_in_html
  - pymdownx.highlight
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            # Read from the source, so that the manual builds without a compiler.
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/grouped_parameters.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
