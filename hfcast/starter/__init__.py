"""Works out a first config from a data file, for `hfcast init`."""
