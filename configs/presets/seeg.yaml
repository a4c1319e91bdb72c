# Depth electrodes. These are the schema's own defaults.
