"""Say what a comparison's runs show: statistics, tables, figures and pages."""
