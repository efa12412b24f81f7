"""MATLAB and HDF5 files: named arrays in groups, and the tables that they form."""
