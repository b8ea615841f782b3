# conda env create -f environment.yml && conda activate mtensor
name: mtensor
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - git
  - pip
  - h5py>=3.11
  - numba>=0.61
  - numpy>=2.0
  - psutil>=6.0
  - pyamg>=5.3
  - rich>=13.7
  - scipy>=1.15
  - threadpoolctl>=3.5
  - typer>=0.16
  - jsonschema>=4.18
  - matplotlib>=3.9
  - pandas>=2.2.2
  - pyyaml>=6.0
  - markdown-it-py>=2.2
  - pip:
      - asv>=0.6.5
      - snakemake[reports]>=9.13
      - -e .
