site_name: hfhr
site_description: Bayesian neural networks for tables
site_dir: build-docs
use_directory_urls: false
strict: true
hooks: [scripts/site_hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # Web fonts would come from the network.
  palette: { primary: blue grey, accent: blue }
  features: [navigation.sections, navigation.footer, content.code.copy, content.tabs.link, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tabbed: { alternate_style: true }
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            extensions: [scripts/site_hooks.py]
            docstring_section_style: list
            inherited_members: true
            filters: ["!^_"]
            show_root_heading: true
            show_bases: false
            show_source: false

nav:
  - Start: index.md
  - Guide:
      - A price: guide/price.md
      - A class: guide/class.md
      - A lab campaign: guide/campaign.md
      - Repeated measurements: guide/repeated.md
      - A time to failure: guide/failure.md
      - Claims: guide/claims.md
      - A forecast: guide/forecast.md
      - An effect: guide/effect.md
      - An explanation: guide/why.md
      - In a service: guide/service.md
      - Comparing samplers: guide/samplers.md
      - Your model in Python: guide/model.md
      - Your model in C++: guide/cpp.md
  - Reference:
      - commands.md
      - python.md
      - api.md
      - tables.md
      - structure.md
      - formats.md
      - library.md
      - sampling.md
      - checks.md
      - notices.md
      - troubleshooting.md
      - CHANGELOG.md
  - Background:
      - method.md
      - accuracy.md
      - speed.md
      - reproduction.md
      - architecture.md
