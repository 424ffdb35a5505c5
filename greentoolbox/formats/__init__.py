"""Files as plain arrays, one module a format. Nothing here knows a dataset or a mesh."""
