"""A folder for each scheduler, with its reader beside its writer."""
