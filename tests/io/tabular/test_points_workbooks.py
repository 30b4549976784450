"""A workbook gives the points that its sheet shows."""

import datetime
import zipfile

import openpyxl
import pytest
from numpy.testing import assert_array_equal

from geostationarity.core.errors import InputError
from geostationarity.io.read.points import read_points

TABLE = [
    ["id", "lon", "lat", "rain"],
    ["028468", -105.5, 38.25, 1.125],
    ["050109", -103.25, 40, 42.5],
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def read(tmp_path):
    def saved_and_read(book, name="gauges.xlsx", **options):
        book.save(tmp_path / name)
        return read_points(tmp_path / name, **options)

    return saved_and_read


def assert_clean(points):
    assert list(points.columns) == [*TABLE[0], "geometry"]
    assert list(points["id"]) == ["028468", "050109"]
    assert list(points["rain"]) == [1.125, 42.5]
    assert_array_equal(points.get_coordinates(), [[-105.5, 38.25], [-103.25, 40]])


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        [["Rain gauges"], ["Year", 1992], [], *TABLE],
        [[], *([None, None, *row] for row in TABLE)],
        [[str(cell) for cell in row] for row in TABLE],
        [*TABLE[:2], [], ["050109", "-103,25", " 40 ", "42,5"]],
        [*TABLE, [], ["Mean", -104.375, 39.125, 21.8], ["Source: NCAR"]],
    ],
    ids=["plain", "titles", "offset", "text", "mixed", "summary"],
)
def test_every_layout_gives_the_same_table(read, rows):
    assert_clean(read(workbook(data=rows)))


def test_ids_keep_the_zeros_that_the_sheet_shows(read):
    book = workbook(data=TABLE)
    book["data"]["A2"] = 28468
    book["data"]["A2"].number_format = "000000"
    assert_clean(read(book))


def test_a_workbook_is_known_by_its_content(read):
    assert_clean(read(workbook(data=TABLE), "misnamed.csv"))


def test_the_only_visible_sheet_with_coordinates_is_used(read):
    book = workbook(about=[["Made in 1992"]], old=TABLE[:2], data=TABLE, empty=[])
    book["old"].sheet_state = "hidden"
    assert_clean(read(book))


def test_several_sheets_with_coordinates_need_a_choice(read):
    book = workbook(May=TABLE[:2], June=TABLE)
    with pytest.raises(InputError, match=r"'May', 'June'.*layer="):
        read(book)
    assert_clean(read(book, layer="june"))


def test_a_number_that_became_a_date_is_not_read_as_a_number(read):
    rows = [*TABLE, ["050114", -104, 39, datetime.datetime(2020, 5, 1)]]
    assert read(workbook(data=rows))["rain"][2] == datetime.datetime(2020, 5, 1)


def test_rows_beyond_a_wrongly_recorded_size_are_read(tmp_path):
    workbook(data=TABLE).save(tmp_path / "right.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "right.xlsx") as right,
        zipfile.ZipFile(tmp_path / "wrong.xlsx", "w") as wrong,
    ):
        assert b"A1:D3" in right.read("xl/worksheets/sheet1.xml")
        for name in right.namelist():
            wrong.writestr(name, right.read(name).replace(b"A1:D3", b"A1:D2"))
    assert_clean(read_points(tmp_path / "wrong.xlsx"))


def test_damaged_and_old_workbooks_are_refused(tmp_path):
    path = tmp_path / "gauges.xlsx"
    workbook(data=TABLE).save(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        read_points(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(500))
    with pytest.raises(InputError, match="Save it as XLSX"):
        read_points(path)
