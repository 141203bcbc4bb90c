"""From a mesh and a problem to temperatures. The only package that imports DOLFINx and PETSc."""
