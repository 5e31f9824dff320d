"""However a table was saved, it gives the same scenario or a message that names the cause."""

import datetime

import openpyxl
import pandas as pd
import polars as pl
import pytest

import pws
from forms_support import FORMS, header
from tables_support import DATES, FORECAST, ITEMS, NETWORK, assert_usual, refusal, write_tables

TABLES = {"network": NETWORK, "items": ITEMS, "forecast": FORECAST}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_scenario(form, tmp_path):
    for name, text in TABLES.items():
        assert_usual(pws.read_scenario(write_tables(tmp_path, **{name: FORMS[form](text)})))


@pytest.mark.parametrize(
    "cost",
    ["1,234.50", "1.234,50", "1 234,5", "1\u202f234,5 €", "1'234.5", "$1,234.50", "USD 1234.5"],
)
def test_money(cost, tmp_path):
    items = (
        ITEMS.replace("1234.5", f'"{cost}"').replace("0.125", "12.5 %").replace(",3,", ",3 days,")
    )
    assert_usual(pws.read_scenario(write_tables(tmp_path, items=items)))


@pytest.mark.parametrize("cell", ["3 weeks", "30%", "1-2", "1,2,3", "-", "3 4", "#N/A", "TRUE"])
def test_what_is_not_a_number_is_refused(cell, tmp_path):
    message = refusal(tmp_path, items=ITEMS.replace(",3,", f',"{cell}",'))
    assert f"row 2, column lead_days: '{cell}' cannot be read as a number" in message
    assert message.endswith("such as 12.")


def test_thousands_are_settled_by_other_cells_or_by_the_option(tmp_path):
    forecast = FORECAST.replace(",", ";").replace("1400", "1.400")
    assert_usual(pws.read_scenario(write_tables(tmp_path, forecast=forecast.replace(".5", ",5"))))

    forecast = forecast.replace("10.5", "10")
    assert "'1.400' is ambiguous. Say which mark" in refusal(tmp_path, forecast=forecast)
    assert pws.read_scenario(tmp_path, decimal=".").demand.mean[0, 7] == 1.4 / 7

    items = ITEMS.replace(",", ";").replace(".", ",")
    with pytest.warns(pws.InputWarning, match="decimal mark, as it is in .*items.csv"):
        scenario = pws.read_scenario(write_tables(tmp_path, items=items, forecast=forecast))
    assert scenario.demand.mean[0, 7] == 200


def test_a_count_in_a_tab_separated_file_may_have_thousands(tmp_path):
    items = "item\tunit_cost\tlead_days\tcycle_days\tshort_share\tvmr\tmin_order\n"
    items += "007\t5\t3\t7\t0\t2\t1.000\ncafé\t5\t3\t7\t0\t2\t24\n"
    scenario = pws.read_scenario(write_tables(tmp_path, items=items))
    assert scenario.items.min_order.tolist() == [1000, 24]


def redated(pattern):
    text = FORECAST
    for date in DATES:
        text = text.replace(date, f'"{datetime.date.fromisoformat(date).strftime(pattern)}"')
    return text


@pytest.mark.parametrize(
    "pattern",
    [
        *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%m-%y", "%Y/%m/%d", "%Y%m%d", "%G-W%V"),
        *("%d %b %Y", "%d-%b-%y", "%A, %B %d, %Y", "%Y-%m-%d 08:26:00", "%Y-%m-%dT23:30:00-05:00"),
        *("%Y-%m-%dT00:00:00.000Z", "%m/%d/%Y 1:05 PM"),
    ],
)
def test_date_spellings(pattern, tmp_path):
    assert_usual(pws.read_scenario(write_tables(tmp_path, forecast=redated(pattern))))


def test_ambiguous_dates_name_the_option(tmp_path):
    forecast = "item,date,demand\n" + "".join(
        f"{item},01/0{n}/2027,31\n" for item in ("007", "café") for n in (1, 2, 3)
    )
    assert "'01/02/2027' is ambiguous. Give date_order" in refusal(tmp_path, forecast=forecast)
    assert pws.read_scenario(tmp_path, date_order="dmy").day_count == 31 + 28 + 31
    assert pws.read_scenario(tmp_path, date_order="mdy").day_count == 3


def test_dates_in_two_orders_are_refused(tmp_path):
    forecast = redated("%d/%m/%Y").replace("18/01", "01/18", 1)
    assert "row 4, column date: '01/18/2027' cannot be read" in refusal(tmp_path, forecast=forecast)


def test_the_forecast_settles_the_order_of_other_dates(tmp_path):
    items = header(ITEMS.replace("\n", ",05/01/2027\n"), lambda h: h[:-10] + "first_order")
    write_tables(tmp_path, items=items, forecast=redated("%d/%m/%Y"))
    with pytest.warns(pws.InputWarning, match="day first, like the dates in"):
        assert pws.read_scenario(tmp_path).items.first_order_day.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("café", "cp1252"),
        ("Caffè", "cp1252"),
        ("£5 mug", "cp1252"),
        ("Łóżko", "cp1250"),
        ("Чайник электрический", "cp1251"),
        ("電気ケトルとポット", "cp932"),
    ],
)
def test_code_pages_are_guessed_aloud_or_named(name, encoding, tmp_path):
    write_tables(
        tmp_path, **{t: s.replace("café", name).encode(encoding) for t, s in TABLES.items()}
    )
    with pytest.warns(pws.InputWarning, match=f"read as {encoding}.*encoding="):
        assert pws.read_scenario(tmp_path).items.names[1] == name
    assert pws.read_scenario(tmp_path, encoding=encoding).items.names[1] == name


def test_a_damaged_byte_in_utf8_is_not_taken_for_a_code_page(tmp_path):
    message = refusal(tmp_path, items=ITEMS.encode().replace(b"007", b"00\xff"))
    assert "row 2: the text is not valid utf-8" in message


def test_an_item_called_total_stays_but_a_sum_goes(tmp_path):
    items = ITEMS + "TOTAL,1239,3,14,0.325,3.75\n"
    assert_usual(pws.read_scenario(write_tables(tmp_path, items=items)))
    write_tables(tmp_path, **{t: text.replace("café", "Total") for t, text in TABLES.items()})
    assert pws.read_scenario(tmp_path).items.names == ("007", "Total")


def frames():
    options = {"try_parse_dates": True, "schema_overrides": {"item": pl.String}}
    return {
        name: pl.read_csv(text.encode(), **options)
        for name, text in TABLES.items()
        if name != "network"
    } | {"network": pl.read_csv(NETWORK.encode())}


@pytest.mark.parametrize(
    "convert", [pl.DataFrame.lazy, pl.DataFrame.to_pandas, pl.DataFrame.to_arrow]
)
def test_data_frames(convert):
    assert_usual(pws.read_scenario(**{name: convert(frame) for name, frame in frames().items()}))


def test_pandas_index_categories_zones_and_mixed_columns():
    tables = {name: frame.to_pandas() for name, frame in frames().items()}
    tables["items"] = tables["items"].set_index("item").assign(unit_cost=["$1,234.50", 4.5])
    forecast = tables["forecast"].astype({"item": "category"})
    tables["forecast"] = forecast.assign(
        date=pd.to_datetime(forecast["date"]).dt.tz_localize("Asia/Tokyo")
    )
    assert_usual(pws.read_scenario(tables))


def workbook(path, **changes):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the plan"])
    for name, frame in frames().items():
        sheet = book.create_sheet(name.title())
        for row in [["Spring plan"], [], frame.columns, *frame.rows()]:
            sheet.append([None, *row])
        for cell, value in changes.get(name, {}).items():
            sheet[cell] = value
    book.save(path)
    return path


def test_a_workbook_with_titles_and_text_among_numbers(tmp_path):
    path = workbook(
        tmp_path / "plan.xlsx", items={"F4": "20%"}, forecast={"D5": "1.400", "D6": "10,5"}
    )
    assert_usual(pws.read_scenario(path))


def test_a_workbook_keeps_every_digit(tmp_path):
    path = workbook(tmp_path / "plan.xlsx", items={"C4": 1.234, "C5": "4,5", "G4": 1.000000000001})
    scenario = pws.read_scenario(path)
    assert scenario.items.unit_cost.tolist() == [1.234, 4.5]
    assert scenario.demand.vmr[0] == 1.000000000001


def test_an_error_cell_does_not_take_the_default(tmp_path):
    path = workbook(tmp_path / "plan.xlsx", items={"H3": "holding_rate", "H5": "#DIV/0!"})
    with pytest.raises(pws.InputError, match="sheet Items, row 5, column holding_rate: '#DIV/0!'"):
        pws.read_scenario(path)


def test_a_formula_with_no_result_is_refused(tmp_path):
    path = workbook(tmp_path / "plan.xlsx", items={"H3": "holding_rate", "H5": "=1/4"})
    with pytest.raises(pws.InputError, match="column holding_rate: the formula was never"):
        pws.read_scenario(path)


def test_renamed_columns(tmp_path):
    write_tables(tmp_path, items=ITEMS.replace("item", "SKU"))
    assert_usual(pws.read_scenario(tmp_path, columns={"item": "sku"}))
    with pytest.raises(pws.InputError, match="'Rate'} matches no table"):
        pws.read_scenario(tmp_path, columns={"item": "sku", "holding_rate": "Rate"})


def test_decimal_commas_in_one_table_put_another_s_points_in_doubt(tmp_path):
    items = ITEMS.replace(",", "\t").replace(".", ",")
    forecast = FORECAST.replace(",", "\t").replace("1400", "1.400").replace("10.5", "10")
    with pytest.warns(pws.InputWarning, match="',' was read as the decimal mark"):
        scenario = pws.read_scenario(write_tables(tmp_path, items=items, forecast=forecast))
    assert scenario.demand.mean[0, 7] == 200


@pytest.mark.parametrize("cell", ["27-Oct", "Oct 27", "5 d 2027", "2027", "12"])
def test_part_of_a_date_is_refused(cell, tmp_path):
    assert "cannot be read as a date" in refusal(tmp_path, calendar=f"item,date\n007,{cell}\n")


def test_a_folder_of_parquet_parts(tmp_path):
    folder = write_tables(tmp_path, forecast=None) / "forecast.parquet"
    folder.mkdir()
    (folder / "_SUCCESS").touch()
    for number, part in enumerate(frames()["forecast"].iter_slices(3)):
        part.write_parquet(folder / f"part-{number}.parquet")
    assert_usual(pws.read_scenario(tmp_path))
    part.drop("date").write_parquet(folder / "part-9.parquet")
    assert "part-9.parquet: its columns" in refusal(tmp_path, forecast=None)
