"""A folder of Lowestoft (VPA-suite) files, with the tables of N and F beside them."""
