"""Writing any circuit as text or as a file, compiled for a device if one is named."""
