"""An importer and an exporter for each framework. Neither imports the other."""
