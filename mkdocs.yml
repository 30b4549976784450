site_name: geostationarity
strict: true
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder
exclude_docs: |
  hooks.py
  __pycache__/
hooks: [docs/hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: ["docs/hooks.py:CompletedDocstrings"]
            heading_level: 1
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

# docs/hooks.py adds the pages from outside docs/, and the sections "Benchmarks" and "API".
nav:
  - Home: index.md
  - Which tool?: which-tool.md
  - Tutorial: tutorial.md
  - Jobs:
      - gallery/wells.md
      - gallery/polluted-land.md
      - gallery/network.md
      - gallery/fault.md
      - gallery/rainfall.md
      - gallery/tracks.md
      - gallery/raster.md
  - Guide:
      - results.md
      - variogram.md
      - report.md
      - areas.md
      - qgis.md
      - inputs.md
      - outputs.md
      - large-data.md
      - reference.md
  - Methods:
      - methods/README.md
      - methods/engine.md
      - methods/measurement.md
      - methods/tests.md
      - methods/regions.md
      - methods/gradual.md
      - methods/kriging.md
      - methods/series.md
      - methods/barriers.md
      - methods/areas.md
      - methods/validation.md
      - methods/zones.md
      - methods/breaks.md
  - Project:
      - upgrading.md
      - architecture.md
      - CONTRIBUTING.md
      - data/README.md
