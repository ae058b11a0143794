site_name: swotviz
site_description: SWOT pixel clouds to rivers and lakes, live behind sliders
strict: true
# The site is read from a folder as often as from a server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  # No request leaves the reader's machine.
  font: false
  features: [navigation.sections, content.code.copy]

validation:
  anchors: warn
  omitted_files: warn

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline, .]
          options:
            docstring_style: numpy
            docstring_options:
              # The parameters of a pydantic model are its fields, and stand in no signature.
              warn_unknown_params: false
            heading_level: 3
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Tasks: [processing.md, app.md, products.md, compare.md, tuning.md, teaching.md]
  - Algorithms: [rivers.md, lakes.md, layover.md, icesat2.md, accuracy.md]
  - Reference:
      - glossary.md
      - inputs.md
      - outputs.md
      - Python API: reference/api.md
      - reference/commands.md
      - reference/settings.md
      - reference/fields.md
      - reference/caveats.md
  - Develop: developing.md
