"""Finding the columns and the stocks, and leaving broods out."""

import numpy as np
import pytest

from evosim.brood_tables.broods import read_stock
from evosim.brood_tables.columns import Choices
from evosim.errors import InputError
from tests.fitting.samples import workbook


@pytest.fixture
def read(saved):
    def read_lines(*lines, **choices):
        return read_stock(saved("\n".join(lines)), Choices(**choices))

    return read_lines


@pytest.mark.parametrize(
    ("labels", "notation", "ages"),
    [
        ("rec3,rec4,rec5", "total age", [3, 4, 5]),
        ("Age 3,Age 4,Age-5", "total age", [3, 4, 5]),
        ("3.0,4.0,5.0", "total age", [3, 4, 5]),
        ("8,9,10", "total age", [8, 9, 10]),
        ("0.2,1.2,2.3", "European", [3, 4, 6]),
        ("1,1.2,R2.2", "European", [2, 4, 5]),
        ("age_1_2,age_1_3,age_2_2", "European", [4, 5, 5]),
        ("a12,a13,a22", "European", [4, 5, 5]),
        ("32,42,53", "Gilbert-Rich", [3, 4, 5]),
        ("recruits_age21,recruits_age42,recruits_age72", "Gilbert-Rich", [2, 4, 7]),
        ("4₂,5sub2,6_3", "Gilbert-Rich", [4, 5, 6]),
        ("4.2,5.2,5.3", "Gilbert-Rich", [4, 5, 5]),
    ],
)
def test_age_notations(read, labels, notation, ages):
    stock = read(f"year,spawners,{labels}", "1990,100,10,200,30")
    assert stock.columns["notation"] == notation
    assert list(stock.columns["ages"].values()) == ages
    assert stock.recruits == [240]


@pytest.mark.parametrize(
    "header",
    [
        "broodyr,total_broodyr_EFS,recruits,R/S",
        "BY,S,R,ln(R/S)",
        "Brood Year,Escapement,Total Return,Return per spawner",
        "brood.yr,totalSpwn,rec,return year",
        "Year (a),Spawners,Recruitment,escapement_cv",
        "YR,ETS,TOTALRECRUITS,total_age1_smolt",
    ],
)
def test_usual_names(read, header):
    stock = read(header, "1990,100,300,3")
    assert (stock.years, stock.spawners, stock.recruits) == ([1990], [100], [300])


def test_flags_override_each_column(read):
    lines = ["t,site,year,stock,young,old,recruits", "1990,a,7,100,30,4,999", "1990,b,7,200,50,6,9"]
    names = {"year": "T", "stock_column": "site", "spawners": "stock", "stock": "B"}
    for recruits in (("young", "old"), ("young, old",)):
        stock = read(*lines, recruits=recruits, **names)
        assert (stock.years, stock.spawners, stock.recruits) == ([1990], [200], [56])


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("year,ets,totalSpwn,recruits,x,y", "'ets', 'totalSpwn'. Choose with --spawners"),
        ("year,spawners,recruits,returns,x,y", "'recruits', 'returns'. Choose with --recruits"),
        ("year,yr,spawners,recruits,x,y", "'year', 'yr'. Choose with --year-column"),
        ("year,spawners,age4,age5,rec4,rec5", "'age4', 'age5', 'rec4', 'rec5'.*--recruits"),
        ("year,stock,population,spawners,r,y", "'stock', 'population'. Choose with --stock-col"),
        ("year,index,recruits,z,x,y", "no count of spawners. Give --spawners"),
    ],
)
def test_there_is_no_guessing_between_columns(read, header, message):
    with pytest.raises(InputError, match=message):
        read(header, "1990,1,2,3,4,5", "1991,1,3,3,4,5")


PARTS = ["1990,100,200,50,250", "1991,100,300,10,310", "1992,100,90,20,110", "1993,100,70,NA,70"]


@pytest.mark.parametrize("total", ["total", "Total recruits", "returns"])
@pytest.mark.parametrize("named", [False, True])
def test_a_total_is_not_added_to_its_parts(read, total, named):
    stock = read(f"year,spawners,age4,age5,{total}", *PARTS, recruits=(total,) * named)
    np.testing.assert_equal(stock.recruits, [250, 310, 110, np.nan])
    assert stock.left_out == [(1993, "incomplete")]


@pytest.mark.parametrize("columns", ["age4,age5,total", "young,old,all"])
def test_not_even_on_request(read, columns):
    with pytest.raises(InputError, match="count each fish twice"):
        read(f"year,spawners,{columns}", *PARTS, recruits=(columns,))


def test_a_total_that_differs_from_its_parts_is_reported(read):
    stock = read("year,spawners,age4,age5,total", "1989,100,200,50,400", *PARTS)
    assert stock.recruits[0] == 400 and "first in 1989" in stock.notes[0]


def test_a_column_that_may_hold_more_recruits_is_reported(read):
    stock = read("year,spawners,age4,age5,other,use", "1990,100,200,50,7,1")
    assert stock.notes == ["Not counted as recruits: 'other'."]


def test_ages_as_percentages_need_a_total(read):
    rows = [f"{year},100,80,20,500" for year in range(1990, 1994)]
    stock = read("year,spawners,age4,age5,recruits", *rows)
    assert (stock.recruits[0], stock.by_age[4][0], stock.by_age[5][0]) == (500, 400, 100)
    with pytest.raises(InputError, match="shares and not fish"):
        read("year,spawners,age4,age5,x", *rows)


def test_the_run_of_the_same_year_is_no_count_of_recruits(read):
    rows = [f"{1990 + i},{100 + i},50,{150 + i}" for i in range(4)]
    with pytest.raises(InputError, match="that year's run"):
        read("year,escapement,harvest,return", *rows)


def test_broods_are_left_out_with_their_reasons(read):
    stock = read(
        "year,spawners,age4,age5,use,notes",
        "1990,100,200,150,1,",
        "1991,0,200,150,1,",
        "1992,100,0,0,1,",
        "1993,100,NA,NA,1,",
        "1995,100,200,150,0,",
        "1996,100,200,150,1,Do not use",
        "1997,100,200,,1,",
        "1998,100,200,150,1,",
        "1999,100,200,0,1,age 5 is due in 2004",
    )
    assert stock.left_out == [
        (1991, "zero spawners"),
        (1992, "zero recruits"),
        (1993, "recruits missing"),
        (1994, "no row"),
        (1995, "flagged in 'use'"),
        (1996, "flagged in 'notes'"),
        (1997, "incomplete"),
        (1999, "incomplete"),
    ]
    assert stock.years[stock.usable].tolist() == [1990, 1998]


def test_years_still_duplicated_are_refused_by_name(read):
    lines = ["year,spawners,recruits,exclude", "1990,1,2,", "1990,3,4,x", "1991,5,6,", "1991,7,NA,"]
    assert read(*lines).spawners.tolist() == [1, 5]
    with pytest.raises(InputError, match=r"more than one row: 1991 \(lines 4, 6\)"):
        read(*lines, "1991,8,9,")
    assert read(*lines, "1991,8,9,", years=(None, 1990)).spawners == [1]


def test_stocks_by_row_by_sheet_and_by_column(saved):
    header = ["year", "spawners", "recruits"]
    by_row = "stock_name,stock_code,year,spawners,recruits\nUpper,1,1990,5,6\nLower,2,1990,7,8"
    by_sheet = workbook(Upper=[header, [1990, 5, 6]], Lower=[header, [1990, 7, 8]], Notes=[["a"]])
    for content in (by_row, by_sheet, "year,Upper,Lower\n1990,5,7"):
        with pytest.raises(InputError, match=r"--stock.*--all: 'Upper', 'Lower'\."):
            read_stock(saved(content))
        with pytest.raises(InputError, match="Did you mean 'Lower'"):
            read_stock(saved(content), Choices(stock="Lowr"))
        stock = read_stock(saved(content), Choices(stock="lower"))
        assert (stock.name, stock.spawners) == ("Lower", [7])
    assert read_stock(saved(by_row), Choices(stock="2")).name == "Lower"


def test_two_species_of_one_river_are_two_stocks(read):
    lines = ["river,species,year,spawners,recruits", "Elk,pink,1990,5,6", "Elk,chum,1991,7,8"]
    assert read(*lines, stock="Elk chum").spawners == [7]


@pytest.mark.parametrize(
    ("said", "unit"), [("(thousands)", "thousands"), ("(000s)", "thousands"), ("millions",) * 2]
)
def test_a_unit_in_the_header(read, said, unit):
    assert read(f"year,spawners {said},recruits {said}", "1990,1,2").unit == unit
    assert read("year,spawners,recruits", f",{said},{said}", "1990,1,2").unit == unit
