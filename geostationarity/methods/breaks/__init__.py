"""Breaks in the trend of a grid, after Chan, Zhang and Yau.

Grids are arrays of (row, column) with NaN for nodata; any axes before those hold replicates.
A *node* is a cell corner: node (i, j) lies between rows i − 1 and i and columns j − 1 and j.
"""
