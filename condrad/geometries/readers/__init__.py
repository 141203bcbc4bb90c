"""Reading the user's own mesh and CAD files."""
