"""The languages that users type: requirements, formulas and bins."""
