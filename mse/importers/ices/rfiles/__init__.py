"""R's saved objects, as data. Nothing found in a file is ever run."""
