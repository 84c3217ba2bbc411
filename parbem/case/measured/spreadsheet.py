"""Columns of numbers, as spreadsheets and instruments save them."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.errors import InputError
from parbem.text import suggestion

_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)[\d.,' ]+([eE][+-]?\d+)?")
_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "’": "'"})


@dataclass(frozen=True)
class Sheet:
    headers: list[list[str]]  # the rows above the numbers
    lines: list[int]
    rows: list[list[str]]
    delimiter: str

    @property
    def width(self) -> int:
        return max(map(len, self.rows))

    def titles(self, column: int) -> list[str]:
        """The cells above a column. A row with one cell is the title of the whole sheet."""
        return [row[column] for row in self.headers if column < len(row) and len(row) >= min(2, self.width)]

    def find(self, column: str | int) -> int:
        """By its title, or by its number from 1."""
        if isinstance(column, int):
            if not 1 <= column <= self.width:
                raise InputError(f"it has no column {column}, only 1 to {self.width}.")
            return column - 1
        for number in range(self.width):
            if column in self.titles(number):
                return number
        known = [title for number in range(self.width) for title in self.titles(number)]
        raise InputError(f"it has no column {column!r}.{suggestion(column, known)}")

    def numbers(self, columns: list[int], decimal: str | None) -> Array:
        """(row, column)"""
        cells = [[row[column] if column < len(row) else "" for column in columns] for row in self.rows]
        decimal = decimal or self._decimal(cells)
        grouping = re.compile(rf"[{'.' if decimal == ',' else ','}' ](?=\d{{3}}(\D|$))")
        values = np.empty((len(cells), len(columns)))
        for number, row in enumerate(cells):
            for column, cell in enumerate(row):
                plain = grouping.sub("", cell)
                try:
                    wrong = not _NUMBER.fullmatch(cell) or (decimal == "," and "." in plain)
                    values[number, column] = np.nan if wrong else float(plain.replace(decimal, "."))
                except ValueError:
                    values[number, column] = np.nan
                if not np.isfinite(values[number, column]):
                    place = f"line {self.lines[number]}, column {columns[column] + 1}"
                    raise InputError(f"{place} holds {cell!r}, which is not a number. Mend or delete that line.")
        return values

    def _decimal(self, cells: list[list[str]]) -> str:
        """A mark that could also group thousands, as in 1.234, is no evidence."""
        marks = {}
        for cell in (cell for row in cells for cell in row):
            if found := re.findall(r"[.,]", cell):
                doubtful = re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+", cell) and len(set(found)) == 1
                marks[found[-1], not doubtful] = cell
        sure, seen = [mark for mark, certain in marks if certain], {mark for mark, _ in marks}
        if len(sure) == 1:
            return sure[0]
        if seen <= {"."} and (self.delimiter != ";" or not seen):
            return "."
        example = " and ".join(map(repr, list(marks.values())[:2]))
        raise InputError(f'it is not clear how to read {example}. Set decimal = "," or ".".')


def read_sheet(text: str) -> Sheet:
    lines = text.translate(_PLAIN).split("\n")
    last = [line for line in lines if re.search(r"\d", line)][-20:]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in last]
    delimiter = next((mark for mark in ";\t|," if sum(mark in line for line in unquoted) > len(last) / 2), " ")
    if delimiter == "," and all(re.fullmatch(r"\s*\S*\d( +[-+]?\d\S*)+\s*", line) for line in unquoted):
        delimiter = " "
    sheet = Sheet([], [], [], delimiter)
    reader = csv.reader((line.strip(" ") for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            row = [cell.strip() for cell in cells]
            while row and not row[-1]:
                row.pop()
            first = next((cell for cell in row if cell), "#")
            if sheet.rows and first.startswith("#"):
                continue
            if sheet.rows or _NUMBER.fullmatch(first):
                sheet.rows.append(row)
                sheet.lines.append(reader.line_num)
            elif row:
                sheet.headers.append(row)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be read ({error}). Save it as CSV.") from None
    if not sheet.rows:
        raise InputError("it has no row that starts with a number. Save it as CSV, with the time in the first column.")
    return sheet
