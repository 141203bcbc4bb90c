"""From a rig to a tagged mesh. The only package that imports Gmsh."""
