"""LP and MPS files, the formats of general solvers, read and written with exact digits."""
