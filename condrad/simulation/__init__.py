"""From a case to a result: meshes it, solves it and describes the run."""
