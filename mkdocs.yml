site_name: qbridge
site_description: Exact conversion between cQASM, LambdaQ, OpenQASM, Qiskit and Cirq, and one call to run them
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.highlight:
      extend_pygments_lang:
        - {name: qasm3, lang: openqasm3, options: {}}
nav:
  - First steps: index.md
  - Guides:
      - qiskit-and-cirq.md
      - energy.md
      - ibm.md
      - quantum-inspire.md
      - mitigation.md
      - codes.md
      - dialects.md
      - teaching.md
      - lambdaq-tutorial.md
  - Reference:
      - api.md
      - cli.md
      - conversions.md
      - running.md
      - devices.md
      - losses.md
      - verifying.md
      - limits.md
      - gates.md
      - cqasm.md
      - cqasm1.md
      - openqasm2.md
      - openqasm3.md
      - lambdaq.md
      - toy.md
      - performance.md
      - architecture.md
