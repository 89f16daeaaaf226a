# conda env create -f environment.yml && conda activate loadspec
name: loadspec
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - numpy>=2.0
  - scipy>=1.13
  - numba>=0.60
  - pandas>=2.2
  - pyarrow>=16
  - matplotlib-base>=3.9
  - jupyterlab>=4
  - ipywidgets>=8.1
  - pip
  # pip adds the rest from pyproject.toml, and what the tests need.
  - pip:
      - -e .
      - pytest-xdist
      - nbval
      - pylife
      - rainflow
      - rpc3-file>=1.0.0rc6
      - openpyxl
      - xlsxwriter
      - hdf5storage
      - distributed
      - playwright
      - pypdf
      - asammdf
      - pyuff
      - dwdatareader
      - fatpack
      - pcrunch
