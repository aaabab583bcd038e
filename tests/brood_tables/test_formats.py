"""One table gives the same broods however it was saved, and what is unclear is refused."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from evosim.brood_tables import sheets
from evosim.brood_tables.broods import read_stock
from evosim.brood_tables.columns import Choices
from evosim.brood_tables.numerals import as_number
from evosim.errors import InputError
from tests.fitting.samples import HEADER, ROWS, text, workbook

NAN = np.nan
NUMERIC_HEADER = [*HEADER[:3], 1.2, 1.3, 2.2]


def european(value, thousands=""):
    return f"{value:,}".translate(str.maketrans({",": thousands, ".": ","}))


def with_totals(*, calculated):
    rows = [[*row, f"=SUM(D{line}:F{line})"] for line, row in enumerate(ROWS, 2)]
    data = workbook(broods=[[*NUMERIC_HEADER, "Total"], *rows])
    if not calculated:
        return data
    copy = io.BytesIO()  # openpyxl saves no values for formulas, but spreadsheets do
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            part = old.read(name).decode().replace("<v />", "<v/>").replace("<v></v>", "<v/>")
            for row in ROWS:
                part = part.replace("<v/>", f"<v>{sum(filter(None, row[3:]))}</v>", 1)
            new.writestr(name, part)
    return copy.getvalue()


SAVED_AS = {
    "plain": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text(separator="\t").encode("utf-16"),
    "UTF-16 with no mark": text().encode("utf-16-le"),
    "cp1252": text().encode("cp1252"),
    "decimal commas": text(separator=";", number=european),
    "decimal commas in the header": text(header=NUMERIC_HEADER, separator=";", number=european),
    "quoted decimal commas": text(number=european),
    "thousands commas": text(number="{:,}".format),
    "thousands commas and tabs": text(number="{:,}".format, separator="\t"),
    "thousands points": text(separator=";", number=lambda value: european(value, ".")),
    "thousands spaces": text(separator=";", number=lambda value: european(value, "\u202f")),
    "exponents": text(number="{:.10E}".format),
    "CR": text(end="\r"),
    "CRLF": text(end="\r\n"),
    "title": 'Brood table, 1990-1996\n\n# year,"by weir\n,,,\nAs of,2024\n'
    + text(),
    "commented header": "# " + text(),
    "notes": text() + "\nSource: weir counts, 1990, 1991\n1996 is preliminary\n,,,,,\n",
    "a note with a year": text() + "Note, 1996, preliminary, at sea, not final, see text\n",
    "totals": text([*ROWS, ["Total", "", 1, 2, 3, 4]]),
    "footnotes": text().replace("1994", "1994a").replace("1995", "1995²"),
    "case and spaces": text(header=[f" {name.upper()} " for name in HEADER], separator=" , ")
    .replace("Rivière Noire , 1992", "RIVIÈRE  NOIRE , 1992"),
    "shuffled": text([ROWS[i] for i in (4, 6, 0, 3, 1, 5, 2)]),
    "dashes": text(missing="-"),
    "blanks": text(missing=""),
    "negative codes": text(missing="-99"),
    "two header rows": "River,Brood Year,Escapement,Recruits,,\n"
    + text(header=[""] * 3 + HEADER[3:]),
    "merged header": "River,,Escapement,Recruits,,\n" + text(header=["", "Year", "", *HEADER[3:]]),
    "xlsx": workbook(
        readme=[["Year", "of spawning"]], broods=[["A title"], [], NUMERIC_HEADER, *ROWS]
    ),
    "xlsx with formulas": with_totals(calculated=True),
    "xlsx with formulas never calculated": with_totals(calculated=False),
}  # fmt: skip


def assert_is_the_sample(stock):
    assert stock.name == "Rivière Noire"
    assert stock.years.tolist() == list(range(1990, 1997))
    np.testing.assert_equal(stock.spawners, [1250.5, 48200, 1320400.25, NAN, 760, 22000, 310000])
    np.testing.assert_equal(stock.recruits, [6610, 73500, 976300, 5840, 4995, 81550, NAN])
    assert {age: fish[0] for age, fish in stock.by_age.items()} == {4: 4100, 5: 2510}
    assert stock.left_out == [(1993, "spawners missing"), (1996, "incomplete")]


@pytest.mark.parametrize("way", SAVED_AS)
def test_the_same_table_however_it_is_saved(saved, way):
    assert_is_the_sample(read_stock(saved(SAVED_AS[way])))


def test_a_data_frame_with_the_years_as_its_index():
    frame = pd.DataFrame(ROWS, columns=NUMERIC_HEADER).convert_dtypes().set_index("Brood Year")
    assert_is_the_sample(read_stock(frame))


def test_a_formula_is_read_by_its_saved_value_or_refused(saved):
    assert read_stock(saved(with_totals(calculated=True))).columns["recruits"] == ["Total"]
    never = workbook(a=[["year", "spawners", "recruits"], [1990, "=2*300", 900], [1991, 5, 9]])
    with pytest.raises(InputError, match="line 2, column 'spawners': the formula has no saved"):
        read_stock(saved(never))


@pytest.mark.parametrize(("mark", "thousands"), [(",", "point"), (".", "comma")])
@pytest.mark.parametrize("separator", [";", "\t"])
def test_an_ambiguous_number_is_refused_until_the_mark_is_named(saved, separator, mark, thousands):
    path = saved(f"year;spawners;recruits\n1990;1{mark}234;5{mark}678\n".replace(";", separator))
    with pytest.raises(InputError, match=rf"'1\{mark}234' in line 2 is ambiguous.*--decimal"):
        read_stock(path)
    decimals = "comma" if thousands == "point" else "point"
    assert read_stock(path, Choices(decimal=thousands)).spawners == [1234]
    assert read_stock(path, Choices(decimal=decimals)).spawners == [1.234]


def test_a_comma_file_has_thousands_commas_and_says_so(saved):
    stock = read_stock(saved('year,spawners,recruits\n1990,"1,234","5,678"\n'))
    assert stock.spawners == [1234]
    assert "'1,234' in line 2" in stock.notes[0] and "--decimal comma" in stock.notes[0]


TOP = "year,spawners,recruits\n1990,100,300\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (workbook(a=[]), "empty"),
        ("year,spawners,recruits\n", "no years"),
        ("name,price\napple,3\n", "no brood table"),
        ("year,price\n1990,3\n", "no column is named as spawners"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", "not a text file"),
        (b"PK\x03\x04 and no more", "not a workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "not a workbook"),
        (TOP + "1991,1,234,500\n", "line 3 has 4 fields"),
        (TOP + '1991,"200,500\n1992,1,2\n1993,3,4\n', "line 3: a quotation mark"),
        (TOP + '"a note\n1992,1,2\n', "line 3: a quotation mark"),
        (TOP + "1991,about 200,500\n", "line 3, column 'spawners': 'about 200'"),
        (TOP + "1991,200²,500\n", "'200²' is not a count"),
        (TOP + "1991,inf,500\n", "'inf' is not a count"),
        (TOP + "19x1,200,500\n1992,1,2\n", "line 3, column 'year': '19x1'"),
        (TOP + '1991,1.5,"2,5"\n', "needs a decimal point, but '2,5' in line 3"),
        (TOP + "year,recruits,spawners\n1991,5,2\n", "line 3 begins a second table"),
        ("year,spawners,recruits\n99,1,2\n00,1,2\n", "jump from 0 to 99"),
        ("year,spawners (thousands),recruits\n1990,1,2\n", "same unit"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_no_sound_table_is_refused_by_name(saved, content, cause):
    with pytest.raises(InputError, match=rf"broods\.csv: .*{cause}"):
        read_stock(saved(content))


def test_files_past_the_stated_size_are_refused(saved):
    with pytest.raises(InputError, match="at most 20,000,000 bytes"):
        read_stock(saved(b"0" * (sheets.LARGEST_FILE + 1)))
    with pytest.raises(InputError, match="at most 1,000,000 cells"):
        read_stock(saved(TOP + "1991,1,2\n" * 400_000))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (sheets.LARGEST_FILE + 1))
    with pytest.raises(InputError, match="unpack to at most"):
        read_stock(saved(packed.getvalue()))


@given(st.decimals(0, 10**12, places=2), st.sampled_from(["", ".", " ", "\xa0", "'"]))
def test_a_number_reads_back_in_either_convention(value, thousands):
    assert as_number(f"{value:,}", ".") == float(value)
    assert as_number(european(value, thousands), ",") == float(value)


@given(st.integers(0, len(text())), st.integers(0, 30), st.text('0129,;."#\n\t -eNA', max_size=6))
def test_a_damaged_table_is_read_or_refused_and_never_crashes(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text()[:at] + junk + text()[at + cut :], encoding="utf-8")
    try:
        stock = read_stock(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert len(stock.years) == len(stock.spawners) > 0


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_old_and_open_workbooks(saved, tmp_path, kind):
    path = tmp_path / f"broods.{kind}"
    if kind == "ods":
        pd.DataFrame(ROWS, columns=NUMERIC_HEADER).to_excel(path, index=False)
    else:
        book = xlwt.Workbook()
        sheet = book.add_sheet("broods")
        for (row, column), cell in np.ndenumerate(np.array([NUMERIC_HEADER, *ROWS], object)):
            sheet.write(row, column, cell)
        book.save(path)
    assert_is_the_sample(read_stock(path))
    with pytest.raises(InputError, match="not a workbook"):
        read_stock(saved(path.read_bytes()[:700]))
