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
  # For the cluster's own MPICH, or one derived from it, put this in place of the next line and load its module:
  #   - conda-forge/label/mpi-external::mpich
  - mpich
  - c-compiler
  - pip
  - mpi4py>=4.1
  - python-gmsh>=4.13
  - charset-normalizer>=3.3
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.8.4
  - meshio>=5.3.5
  - netcdf4>=1.7.2
  - nptdms>=1.10
  - numpy>=2.3.2
  - openpyxl>=3.1.3
  - python-calamine>=0.3
  - pyvista>=0.47
  - rich>=13.6
  - scipy>=1.15
  - tomli-w>=1
