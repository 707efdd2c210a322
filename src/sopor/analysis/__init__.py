"""Analyzing a whole recording: `Monitor` from start to end, and what is made of its rows."""

from sopor.analysis.result import Result as Result
from sopor.analysis.result import load_result as load_result
from sopor.analysis.running import analyze as analyze
from sopor.analysis.stored import PARQUET as PARQUET
from sopor.analysis.stored import REPORT as REPORT
from sopor.analysis.stored import RESULT_FILES as RESULT_FILES
from sopor.analysis.stored import check_parquet as check_parquet
from sopor.analysis.stored import load_summary as load_summary
