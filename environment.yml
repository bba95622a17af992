# conda env create -f environment.yml, then: conda activate spikebits, and: spikebits serve
# The packages are those of pyproject.toml with the `all` extra; a test keeps the two alike.
name: spikebits
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  # Shows the app at /spikebits/ on Binder and JupyterHub.
  - jupyter-server-proxy>=4.2
  - anywidget>=0.9
  - arro3-io>=0.5
  - cloudpickle>=3
  - comm>=0.2.2
  - dask>=2024.8
  - distributed>=2024.8
  - h5py>=3.11
  - ipykernel>=6.29
  - ipython>=8.25
  - ipywidgets>=8.1.5,<9
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyter_server>=2.14,<3
  - jupyterlab>=4.2,<5
  - matplotlib>=3.8.4
  - nbclient>=0.10
  - nbconvert>=7.16.5,<8
  - nbformat>=5.10
  - neo>=0.14
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pooch>=1.8
  - psutil>=6
  - rich>=13
  - scipy>=1.13
  - segno>=1.6
  - tornado>=6.5
  - pip:
      # conda-forge may lack these versions.
      - bqplot>=0.13.1,<0.14
      - voila>=0.5.13,<0.6
      - .[all]
