"""A workbook, however it was saved, trains the model that the same table gives as CSV."""

import datetime as dt
import resource
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from helpers import BRIEF, ROOT, features, hfhr, predict, read_csv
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
    start = ["train", "table.xlsx", "--target", "y", "--out", "run", "--force", *BRIEF]
    assert "'About' and 'Data'" in hfhr(*start, "--sheet", "Dat", code=2).stderr
    assert "--sheet" in hfhr(*start, code=2).stderr
    for sheet in ("data", 2):
        assert "Read 48 rows" in hfhr(*start, "--sheet", sheet).stderr
    hfhr("train", "--resume", "run", "--steps", 40)


def train(*options, **how):
    arguments = ["table.xlsx", "--target", "y", "--out", "run", "--force", *BRIEF, *options]
    return hfhr("train", *arguments, **how).stderr


PLAIN = [["a", "b", "y"], *([i % 7 + 0.5, i % 3 + 0.25, 1.5 * i + 1] for i in range(30))]


def save(lines, merged=(), formats=()):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    for cells in merged:
        book.active.merge_cells(cells)
    for place, code in formats:
        book.active[place].number_format = code
    book.save("table.xlsx")


@pytest.mark.parametrize("longest", [20, 55, 2000])
def test_a_duration_is_the_same_in_every_format(longest):
    lines = [[dt.timedelta(minutes=longest * i / 30), *PLAIN[i][1:]] for i in range(1, 31)]
    predictions = []
    for codes in (["h:mm:ss"], ["mm:ss"], ["mm:ss", "[h]:mm"]):
        formats = [(f"A{i + 2}", codes[i % len(codes)]) for i in range(30)]
        save([PLAIN[0], *lines], formats=formats)
        train()
        if not predictions:
            shutil.copytree("run", "first")
        predictions += [predict("run", "table.xlsx"), predict("first", "table.xlsx")]
    assert all(one.equals(predictions[0]) for one in predictions)


def test_a_run_of_format_2_reads_its_workbook_as_it_did():
    """The workbook has short and long times as mm:ss, an escape in a name, and a Total Row."""
    stored = ROOT / "tests/formats/2-workbook"
    shutil.copytree(stored / "run", "run")
    book = "run/checkpoint.hfhr/data.copy"
    expected = read_csv(stored / "expected.csv").to_numpy()[:-1]
    assert predict("run", book).to_numpy() == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert "Read 31 rows" in hfhr("train", "--resume", "run").stderr
    assert predict("run", book).to_numpy() == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert "mm:ss" in hfhr("predict", "run", book).stderr


@pytest.mark.parametrize("cells", ["B6", "A6:B6"])
def test_the_zero_that_stands_for_a_formula_is_no_value(cells):
    with xlsxwriter.Workbook("table.xlsx") as book:
        sheet = book.add_worksheet()
        for i, line in enumerate(PLAIN):
            sheet.write_row(i, 0, line)
        sheet.write_formula("C2", "=1", None, 1)
        if ":" in cells:
            sheet.write_array_formula(cells, "{=A2:B2}")
            sheet.write_number("B6", 0)
        else:
            sheet.write_formula(cells, "=B2")
    assert "line 6, column 'b': the formula has never been" in train("--drop", "a", code=2)
    assert "Read 29 rows" in train("--skip-lines", 6)


def test_a_formula_for_a_name_is_refused_and_one_in_a_total_is_not():
    save([["a", "=A1", "y"], *PLAIN[1:]])
    assert "line 1: the formula has never been calculated" in train(code=2)
    save([*PLAIN, ["Total", None, "=SUM(C2:C31)"]])
    assert "Read 30 rows" in train()


def test_predict_needs_no_result_in_the_target():
    save(PLAIN)
    train()
    save([*PLAIN, [1, 1, "=A1"]])
    assert predict("run", "table.xlsx").log_density.isna().tolist() == [False] * 30 + [True]


@pytest.mark.parametrize("label", [{}, {"total_string": "Ergebnis"}])
def test_the_total_row_of_a_table_is_skipped_whatever_it_is_called(label):
    total = {"total_function": "average", "total_value": 22.75}
    columns = [{"header": "a"} | label, {"header": "b"}, {"header": "y"} | total]
    with xlsxwriter.Workbook("table.xlsx") as book:
        options = {"data": PLAIN[1:], "total_row": True, "columns": columns}
        book.add_worksheet().add_table("B2:D33", options)
    notices = train()
    assert "Read 30 rows" in notices and "Total Row" in notices


def test_notes_and_a_merged_header_are_no_rows():
    save([["Inputs", None, "Output"], *PLAIN, [], ["Source: a survey"]], merged=["A1:B1"])
    assert "Read 30 rows" in train()
    assert len(predict("run", "table.xlsx")) == 30


def test_memory_is_counted_by_what_is_kept():
    def grow(part, before, filler, megabytes):
        with xlsxwriter.Workbook("small.xlsx") as book:
            sheet = book.add_worksheet()
            for i, line in enumerate(PLAIN):
                sheet.write_row(i, 0, line)
        with (
            zipfile.ZipFile("small.xlsx") as small,
            zipfile.ZipFile("table.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as large,
        ):
            for name in small.namelist():
                head, mark, tail = small.read(name).partition(before)
                with large.open(name, "w") as file:
                    file.write(head)
                    for _ in range(megabytes if name.endswith(part) else 0):
                        file.write(filler * (2**20 // len(filler)))
                    file.write(mark + tail)

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (400 * 2**20,) * 2)

    grow("sheet1.xml", b"</sheetData>", b"<row><c/></row>" + b" " * 1000, 420)
    assert "Read 30 rows" in train("--threads", 1, preexec_fn=limit)
    grow("Strings.xml", b"</sst>", b"<si><t>" + b"a" * 1000 + b"</t></si>", 380)
    refusal = train("--threads", 1, preexec_fn=limit, code=2)
    assert "'table.xlsx'" in refusal and "memory" in refusal
