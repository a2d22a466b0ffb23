"""The sentences and tables of each part of the report. templates/analysis.html puts them in order."""
