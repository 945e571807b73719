site_name: phaselab
site_dir: build/site
# Links then also work when the site is opened as files.
use_directory_urls: false
strict: true
exclude_docs: |
  /tools/
  *.py
  *.jinja
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
extra_css: [site.css]
hooks: [docs/tools/hooks.py]
markdown_extensions:
  - tables
  - toc:
      permalink: true
      # As on plain Markdown's usual viewers, Greek letters stay in anchors.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            extensions: [docs/tools/examples.py]
            docstring_section_style: list
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            docstring_options: {warnings: false}
nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - gallery.md
  - Method: [method.md, example.md, equilibrium.md, order.md, structures.md, discover.md, scaling.md, references.md]
  - Guides: [materials.md, maps.md, own-data.md, qubits.md, models.md, terms.md, python.md, sweeps.md, plugins.md]
  - Background: [reproduction.md, performance.md, architecture.md]
  - Reference: [configuration.md, results.md, formats.md, backends.md, api.md, api-plugins.md, api-testing.md, api-further.md]
