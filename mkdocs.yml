# Build with scripts/docs. scripts/site_pages.py adds the pages that lie outside docs/.
site_name: napari-sma
site_description: Is this edge real, and how sure can I be? Pores, sizes and edge tests for CT.
strict: true
use_directory_urls: false  # so that site/index.html works without a server
hooks: [scripts/site_pages.py]
watch: [src, examples, README.md, CHANGELOG.md, CONTRIBUTING.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorial:
      - tutorial.md
      - gallery.md
  - How-to:
      - how-to/open-a-scan.md
      - how-to/porosity.md
      - how-to/measure-a-wall.md
      - how-to/test-an-edge.md
      - how-to/failed-check.md
      - editing.md
      - how-to/cluster.md
      - how-to/publish.md
  - Explanation:
      - reading.md
      - trust.md
      - detecting.md
      - measuring.md
      - cone-beams.md
      - method.md
      - Measured figures:
          - measured/reading.md
          - measured/calibration.md
          - measured/faults.md
          - measured/cleaning.md
          - measured/detection.md
          - measured/volumes.md
          - measured/sizes.md
          - measured/cone-beams.md
          - performance.md
          - paper.md
  - Reference:
      - glossary.md
      - your-data.md
      - cleaning.md
      - volumes.md
      - saving.md
      - Python:
          - scripting.md
          - reference/data.md
          - reference/features.md
          - reference/tests.md
          - reference/volumes.md
          - reference/output.md
          - reference/phantoms.md
          - reference/theory.md
      - The project:
          - changelog.md
          - contributing.md
          - architecture.md
