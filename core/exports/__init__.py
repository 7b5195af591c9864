"""Files for other programs: tables, marks and EDF+."""
