"""Text and workbooks that announce no format.

They are split into cells (`_table`, `_workbook`) and surveyed for a line or a column that could
be the axis (`_header`, `_block`). Each layout then proposes a reading, and `_choose` picks one.
"""

from skspec.io.tables._axes import find_restarts as find_restarts
from skspec.io.tables._cells import count_marks as count_marks
from skspec.io.tables._cells import escape as escape
from skspec.io.tables._cells import is_number as is_number
from skspec.io.tables._cells import is_value as is_value
from skspec.io.tables._cells import to_column as to_column
from skspec.io.tables._cells import to_metadata as to_metadata
from skspec.io.tables._cells import to_value as to_value
from skspec.io.tables._cells import unescape as unescape
from skspec.io.tables._read import Dialect as Dialect
from skspec.io.tables._read import read_table as read_table
from skspec.io.tables._read import read_tables as read_tables
from skspec.io.tables._table import SEPARATORS as SEPARATORS
from skspec.io.tables._table import Table as Table
from skspec.io.tables._table import join_quoted as join_quoted
from skspec.io.tables._table import split as split
from skspec.io.tables._workbook import is_workbook as is_workbook
from skspec.io.tables._workbook import quote as quote
from skspec.io.tables._workbook import read_sheets as read_sheets
