# DOLFINx from conda-forge, in place of the wheel. From the project's root:
#   conda env create -f containers/environment.yml
#   conda activate condrad
#   pip install --no-deps .
name: condrad
channels:
  - conda-forge
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - mpi4py
  - mpich # For the cluster's own library: mpich=*=external_*
  - c-compiler
  - python-gmsh
  - charset-normalizer
  - h5py
  - jinja2
  - matplotlib-base
  - meshio
  - numpy>=2
  - openpyxl
  - pyvista
  - rich
  - scipy
  - tomli-w
  - pip
