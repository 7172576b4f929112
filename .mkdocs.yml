site_name: skspec
site_dir: .site
exclude_docs: "*.py"
theme:
  name: readthedocs
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - tutorial.md
  - calibrator.md
  - repairs.md
  - comparing.md
  - choosing.md
  - Methods:
      - methods/eemd-spearman.md
      - methods/eemd-nio.md
      - methods/fft-svd.md
      - methods/hht-ftest.md
      - methods/ssd.md
      - methods/auto-wavelet-savitzky-golay.md
      - methods/snv-derivative.md
      - methods/noise-and-modes.md
  - papers.md
  - files.md
  - command-line.md
  - speed.md
  - migrating.md
  - api.md
  - code-map.md
