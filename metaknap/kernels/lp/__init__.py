"""Linear relaxations, and bounds from them that hold in exact arithmetic."""
