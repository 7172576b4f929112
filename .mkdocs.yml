site_name: skspec
site_dir: .site
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false  # It loads a script from another host, and the manual should work offline.
extra_css:
  - style.css
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Overview: index.md
  - Guides:
      - pipelines.md
      - comparing.md
      - tutorial.md
      - calibrator.md
      - probe.md
      - lab-sheets.md
      - upkeep.md
  - Methods:
      - choosing.md
      - methods/eemd-spearman.md
      - methods/eemd-nio.md
      - methods/fft-svd.md
      - methods/hht-ftest.md
      - methods/ssd.md
      - papers.md
      - methods/auto-wavelet-savitzky-golay.md
      - methods/noise-and-modes.md
      - methods/snv-derivative.md
      - repairs.md
  - Reference:
      - files.md
      - command-line.md
      - benchmarks.md
      - migrating.md
      - api.md
      - code-map.md
