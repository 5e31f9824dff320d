"""One model for the whole catalogue, which corrects smoothing where it has been wrong."""
