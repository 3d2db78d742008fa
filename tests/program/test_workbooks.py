"""A workbook, however it was saved, trains the model that the same table gives as CSV."""

import datetime as dt
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from helpers import BRIEF, features, hfhr, predict
from openpyxl.utils.datetime import CALENDAR_MAC_1904


def table():
    frame, random = features(48, 2)
    frame = frame.round(3)
    frame["town"] = random.choice(["Zürich", 'the "old", town', "東京"], 48)
    frame["open"] = frame.x0 > 0
    frame["day"] = [dt.datetime(2023, 1, 1, 6) + dt.timedelta(days=9 * i % 50) for i in range(48)]
    frame["code"] = [f"{501 + 977 * (i % 6):05}" for i in range(48)]
    frame["took"] = [dt.timedelta(minutes=47 * i) for i in range(48)]
    frame["y"] = (frame.x0 + random.standard_normal(48)).round(4)
    frame.loc[[3, 9], "x1"] = None
    return frame


def rows():
    frame = table().astype(object)
    return [list(frame), *frame.where(frame.notna(), None).to_numpy().tolist()]


def with_openpyxl(top=1, left=1, before=(), epoch=None, text=False):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for state in before:
        book.create_sheet(index=0).sheet_state = state
    for i, row in enumerate(rows()):
        for j, value in enumerate(row):
            if text and j == 0 and i > 0:
                value = str(value).replace(".", ",") + "0"
            cell = book["Sheet"].cell(top + i, left + j, int(value) if j == 5 and i > 0 else value)
            if j == 5:
                cell.number_format = "00000"
    if top > 1:
        book["Sheet"].cell(1, left, "A title over the table")
        book["Sheet"].merge_cells(start_row=1, end_row=1, start_column=left, end_column=left + 3)
    book.save("table.xlsx")


def with_xlsxwriter(**options):
    with xlsxwriter.Workbook("table.xlsx", options | {"default_date_format": "d-mmm-yy"}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows()):
            sheet.write_row(i, 0, row[:6])
            sheet.write(i, 6, row[6], book.add_format({"num_format": "[h]:mm"}))
            sheet.write_formula(i, 7, "=1+1", book.add_format({"num_format": "0.0%"}), row[7])


FORMS = {
    "openpyxl": with_openpyxl,
    "title and margins": lambda: with_openpyxl(top=4, left=3),
    "empty and hidden sheets first": lambda: with_openpyxl(before=["hidden", "visible"]),
    "dates from 1904": lambda: with_openpyxl(epoch=CALENDAR_MAC_1904),
    "decimal commas in text cells": lambda: with_openpyxl(text=True),
    "xlsxwriter": with_xlsxwriter,
    "inline strings": lambda: with_xlsxwriter(constant_memory=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_workbook_gives_the_model_of_its_csv(form):
    table().to_csv("table.csv", index=False)
    FORMS[form]()
    for name in ("csv", "xlsx"):
        hfhr("train", f"table.{name}", "--target", "y", "--out", name, *BRIEF)
    assert predict("xlsx", "table.csv").equals(predict("csv", "table.xlsx"))


def test_a_sheet_is_chosen_by_name_or_position():
    with pd.ExcelWriter("table.xlsx") as book:
        pd.DataFrame({"note": ["read me"]}).to_excel(book, sheet_name="About", index=False)
        table()[["x0", "y"]].to_excel(book, sheet_name="Data")
    train = ["train", "table.xlsx", "--target", "y", "--out", "run", "--force", *BRIEF]
    assert "'About' and 'Data'" in hfhr(*train, "--sheet", "Dat", code=2).stderr
    assert "--sheet" in hfhr(*train, code=2).stderr
    for sheet in ("data", 2):
        assert "Read 48 rows" in hfhr(*train, "--sheet", sheet).stderr
    hfhr("train", "--resume", "run", "--steps", 40)


def test_formulas_that_were_never_calculated_are_refused():
    with xlsxwriter.Workbook("zeros.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["y", "=1+1", "=2+2"])
    book = openpyxl.Workbook()
    book.active.append(["y", "=1+1"])
    book.save("blanks.xlsx")
    for name in Path().glob("*.xlsx"):
        assert (
            "never been calculated"
            in hfhr("train", name, "--target", "y", "--out", "run", code=2).stderr
        )
