"""A file as people save it gives the numbers of a clean one, or says what is wrong."""

import contextlib
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import observers
from observers.logs.columns import read_log
from observers.logs.table import read_table
from observers.schema.sections import LogSection
from tests.estimator_cases import scenario_of

SCENARIO = scenario_of(
    ["u - x1"],
    ["x1"],
    {"kind": "ekf"},
    inputs=["u"],
    log={"time": "time", "outputs": ["level"], "inputs": ["µ"]},
)
ROWS = [("0", "1.5", "0"), ("0.25", "-1200.125", "1"), ("0.5", "", "1"), ("0.75", "2e-3", "0.5")]
BODY = "".join(",".join(row) + "\n" for row in ROWS)
CLEAN = "time,level,µ\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def timed(*times):
    return "time,level,µ\n" + "".join(
        f"{t},{y},{u}\n" for t, (_, y, u) in zip(times, ROWS, strict=True)
    )


def workbook(dates=False):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["About this file"])
    sheet = book.create_sheet("data")
    for row in (["Run 3"], [], ["time", "level", "µ"]):
        sheet.append(row)
    for t, *others in ([float(cell) if cell else None for cell in row] for row in ROWS):
        sheet.append(
            [datetime.datetime(2024, 3, 1) + datetime.timedelta(seconds=t) if dates else t, *others]
        )
    book.save(file)
    return file.getvalue()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",,", ",nan,").replace(",", "   "),
    "semicolons": EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "quoted commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()
    ),
    "titles": "Rig 2, 2024-03-01\nRate,4\n\n" + CLEAN,
    "unit row": "time,level,µ\ns,m,V\n" + BODY,
    "group row": "Clock,Tank,\ntime,level,µ\n" + BODY,
    "units and case": " TIME [s], Level (m), µ (V)\n" + BODY,
    "trailing separators": CLEAN.replace("\n", ",,,\n"),
    "blank rows": CLEAN.replace("\n", "\n\n") + ",,\n",
    "minus signs": CLEAN.replace("-", "−").replace(",,", ",N/A,"),
    "a text column": "note," + CLEAN.replace("\n", "\nok then,").removesuffix("ok then,"),
    "milliseconds": timed(0, 250, 500, 750).replace("time", "time (ms)"),
    "clock": timed("23:59:59.5", "23:59:59.75", "0:00:00", "00:00:00.25"),
    "iso dates": timed(*(f"2024-03-01T10:00:00{s}Z" for s in ("", ".25", ".5", ".750"))),
    "day first": timed(
        "31.01.2024 23:59:59.50",
        "31.01.2024 23:59:59.75",
        "01.02.2024 00:00:00.00",
        "01.02.2024 00:00:00.25",
    ),
    "xlsx": workbook(),
    "xlsx dates": workbook(dates=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_numbers_of_the_clean_file(filtered, form):
    np.testing.assert_array_equal(
        filtered(SCENARIO, FORMS[form]).table(), filtered(SCENARIO, CLEAN).table()
    )


def test_a_period_numbered_columns_and_scaled_units(filtered):
    bare = "".join(f"{(float(y) - 3) / 2 if y else ''},{u}\n" for _, y, u in ROWS)
    log = {
        "period": 0.25,
        "outputs": [1],
        "inputs": [2],
        "scale": {"column 1": 2},
        "offset": {"column 1": 3},
    }
    np.testing.assert_allclose(
        filtered(SCENARIO.replace({"log": log}), bare).table(), filtered(SCENARIO, CLEAN).table()
    )


def test_one_column_with_decimal_commas_and_a_missing_reading(filtered):
    result = filtered(SCENARIO.replace({"log": {"period": 1}}), "level\n1,5\nNaN\n2,25\n")
    assert result.time.tolist() == [0, 1, 2]
    assert result.estimators["ekf"].innovation[0] == 1.5


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("2e-3", "oops"), "Row 5, column 'level': 'oops' is not a number"),
        (CLEAN.replace("1.5", "oops"), "Row 2, column 'level'"),
        (CLEAN.replace("0.25", "oops"), "Row 3, column 'time'"),
        ("Title\n\n" + CLEAN.replace("0.75", "0.1"), "Row 7, column 'time': time runs backward"),
        (CLEAN.replace("0.75", ""), "Row 5, column 'time': the time is missing"),
        (CLEAN.replace("2e-3", "inf"), "Row 5"),
        (CLEAN.replace("2e-3", "0,002"), "Row 5 has more cells"),
        (CLEAN.replace("2e-3", '"2'), "quotation mark"),
        (CLEAN.replace("level", "levle"), "Did you mean 'levle'"),
        ("time,level (m),level (ft),µ\n0,1,2,3\n", "ambiguous"),
        ("time;level;µ\n0;1,234;0\n1;2,345;0\n", "log.decimal"),
        (
            timed("01/02/2024 10:00", "01/02/2024 11:00", "01/03/2024 10:00", "01/03/2024 11:00"),
            "log.day_first",
        ),
        (timed(0, 1, 2, 1e12), "simulation.step"),
        ("", "empty"),
        ("time,level,µ\n", "no numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 99)), "not text"),
        (FORMS["xlsx"][:500], "damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named_with_its_row(filtered, content, words):
    with pytest.raises(observers.ScenarioError, match=words):
        filtered(SCENARIO, content)


def test_nothing_is_skipped_silently(filtered):
    notes = " ".join(filtered(SCENARIO, "Title\n" + FORMS["blank rows"]).notes)
    assert all(words in notes for words in ("above the header", "Blank rows", "empty cells"))


def test_the_limit_holds_also_after_unpacking():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", b"0" * 2_000_000)
    for content in (file.getvalue(), b"1\n" * 600_000):
        with pytest.raises(observers.ScenarioError, match="limit of 1 MB"):
            read_table(content, LogSection(), 1_000_000)


PIECES = [
    *'0123456789,;.\t "-:/e#\n\n\n',
    "time",
    "level",
    "nan",
    "2024-01-02 ",
    "1e999",
    "\0",
    "é",
    "true",
    "9" * 30,
]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(
    st.sampled_from(list(FORMS.values())),
    st.integers(0, 150),
    st.integers(0, 99),
    st.lists(st.sampled_from(PIECES)),
    st.booleans(),
)
def test_any_file_gives_readings_or_a_clear_error(form, at, cut, pieces, guessing):
    content = form if isinstance(form, bytes) else form.encode()
    content = content[:at] + "".join(pieces).encode() + content[at + cut :]
    with contextlib.suppress(observers.ScenarioError):
        log = read_log(
            SCENARIO.replace({"log": None}) if guessing else SCENARIO,
            read_table(content, LogSection()),
        )
        assert np.all(np.diff(log.readings.times) >= 0) and len(log.readings.outputs) == len(
            log.rows
        )


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize(
    ("cells", "message"),
    [(["1"] * 6, "Row 352 has more cells"), (["1", '"2'], "Row 352 has a quotation mark")],
)
def test_a_broken_row_far_below_the_header_is_named(separator, cells, message):
    rows = [["t", "y"], *([str(k), "1.5"] for k in range(400))]
    rows[351] = cells
    with pytest.raises(observers.ScenarioError, match=message):
        read_table("\n".join(map(separator.join, rows)).encode(), LogSection())
