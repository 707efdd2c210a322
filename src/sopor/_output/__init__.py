"""Writing results so that they are whole or absent, and so that nothing of the user's is lost."""

from sopor._output.documents import check_stamp, json_ready, read_json, stamp, write_json
from sopor._output.inputs import note_input
from sopor._output.notebook import notebook_html
from sopor._output.staging import as_place, check_file, check_folder, staged_file, staged_folder
from sopor._output.text import csv_text, encodable, one_line, spreadsheet_text, write_csv

__all__ = [
    "as_place",
    "check_file",
    "check_folder",
    "check_stamp",
    "csv_text",
    "encodable",
    "json_ready",
    "note_input",
    "notebook_html",
    "one_line",
    "read_json",
    "spreadsheet_text",
    "staged_file",
    "staged_folder",
    "stamp",
    "write_csv",
    "write_json",
]
