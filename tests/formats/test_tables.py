import datetime
import io
import zipfile

import openpyxl
import pytest

from envyfree import EnvyFreeWarning, InputError, Instance, load

CLEAN = "agent,cpu,memory,weight,max_tasks\nsupply,9,18Gi,,\ncafé,1.5,4Gi,0.5,\nb,3,1Gi,,10\n"
EXPECTED = Instance.from_dict(
    {
        "supply": {"cpu": 9, "memory": "18Gi"},
        "agents": {
            "café": {"demand": {"cpu": 1.5, "memory": "4Gi"}, "weight": 0.5},
            "b": {"demand": {"cpu": 3, "memory": "1Gi"}, "max_tasks": 10},
        },
    }
)
HEADER, SUPPLY, *AGENTS = CLEAN.splitlines(keepends=True)
AS_SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("1.5", '"1,5"'),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "title": "Quotas; by team, 2027\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,\n" for line in CLEAN.splitlines()),
    "case and spaces": " Team , CPU,Memory\u00a0,WEIGHT, Max Tasks\nCapacity , 9,18gi,,\n"
    + "".join(AGENTS),
    "supply last": HEADER + "".join(AGENTS) + SUPPLY,
    "supply above the header": SUPPLY + HEADER + "".join(AGENTS),
    "units in cells": CLEAN.replace("Gi", " GiB").replace("1.5", "1500 millicores"),
    "units in the header": CLEAN.replace("Gi", "").replace(
        "cpu,memory", "CPU [cores],Memory (GiB)"
    ),
    "cell unit before header unit": CLEAN.replace("memory", "memory (MiB)").replace("1Gi", "1024"),
    "full-width signs": CLEAN.replace("Gi", "")
    .replace("memory", "memory\uff08GiB\uff09")
    .replace("9", "\uff19"),
    "a size without brackets": CLEAN.replace("Gi", "").replace("memory", "Memory in GiB"),
    "a comma after every row": HEADER + "".join(f"{row.strip()},\n" for row in (SUPPLY, *AGENTS)),
    "remarks": CLEAN.replace("max_tasks", "max_tasks,Notes").replace("10", "10,ask first")
    + "# end",
}


@pytest.mark.parametrize("form", AS_SAVED)
@pytest.mark.parametrize("name", ["teams.csv", "teams.txt"])
def test_a_table_as_people_save_it(write, form, name):
    assert load(write(name, AS_SAVED[form])) == EXPECTED


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1,500,000", 1500000), ("1.500.000", 1500000), ("1 500", 1500), ("1.500,5", 1500.5),
     ("1,500.5", 1500.5), ("0,500", 0.5), ("1234,567", 1234.567), ("1'500", 1500), ("2E+3", 2000)],
)  # fmt: skip
def test_numbers_with_one_reading(write, cell, value):
    instance = load(write("a.csv", f"agent;x\nsupply;{cell}\na;1\n"))
    assert instance.to_dict()["supply"] == {"x": value}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.5", '"1,500"'), 'row 3, cpu: "1,500" is ambiguous'),
        (CLEAN.replace("1.5", "1,500"), 'row 3, cpu: the row has more cells .* "1,500"'),
        (CLEAN.replace(",", ";").replace("1.5", "1.500"), 'row 3, cpu: "1.500" is ambiguous'),
        ("agent,cpu,gpu,weight\nsupply,9,8,\na,1,5,2,\n", 'row 3, cpu: .* "1,5" may be one'),
        (CLEAN.replace("10", "1.000"), "row 4, max_tasks: .* ambiguous"),
        (CLEAN.replace("1Gi", "16 gigs"), "row 4, memory: .* write 16Gi or 16G"),
        (CLEAN.replace("1.5", "500M"), "millions of cores"),
        (CLEAN.replace("memory", "memory (lots)"), '"lots" is not a unit'),
        (CLEAN.replace("weight", "wieght"), 'wieght: .* did you mean "weight"'),
        (CLEAN.replace("weight", "CPU"), "says the same as"),
        (CLEAN.replace(",", ";").replace("10", "10;7"), "row 4, column 6: .* under no header"),
        (CLEAN.replace("b,", '"b,'), "line 4: a cell runs on"),
        (CLEAN + "b,1,1Gi,,\n", 'row 5: "b" has the rows 4 and 5'),
        (CLEAN + ",1,1Gi,,\n", "row 5, agent: the name is missing"),
        (CLEAN + "Total,4.5,6Gi,,\n", "looks like a sum"),
        (CLEAN + "capacity,1,1Gi,,\n", "row 2 gives the supply already"),
        (CLEAN + "c,,,,\n", "row 5: this agent needs nothing"),
        (CLEAN.replace(SUPPLY, ""), "give supply="),
        (CLEAN.replace(HEADER, ""), "no header"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_the_cell(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write("teams.csv", text))


def test_the_supply_from_a_flag_or_a_file(write):
    table = write("teams.csv", CLEAN.replace(SUPPLY, "").replace("cpu", "CPU"))
    assert load(table, supply="cpu=9,memory=18 GiB") == EXPECTED
    with pytest.warns(EnvyFreeWarning, match="no agent needs pods"):
        assert (
            load(table, supply=write("s.yaml", "supply: {cpu: 9, memory: 18Gi, pods: 9}"))
            == EXPECTED
        )
    with pytest.raises(InputError, match="`supply` memory"):
        load(table, supply="cpu=9,memory=lots")


@pytest.mark.parametrize(("old", "new"), [("18Gi", "18"), ("4Gi", "4")])
def test_a_forgotten_unit_is_an_error(write, old, new):
    with pytest.raises(
        InputError, match=f"memory: {new} would be bytes, beside .* its unit is missing"
    ):
        load(write("teams.csv", CLEAN.replace(old, new)))


def test_case_is_kept_where_kubernetes_cares(write):
    text = "agent,HugePages-2Mi,NVIDIA.com/GPU,example.com/A100\nsupply,1,1,1\na,1,1,1"
    assert load(write("a.csv", text)).goods == (
        "hugepages-2Mi",
        "nvidia.com/gpu",
        "example.com/A100",
    )


def workbook(tmp_path, change=lambda sheet: None):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Plan")
    sheet.append(["Plan for 2027"])
    sheet.merge_cells("A1:E1")
    sheet.append(["Name", "CPU", "Memory (GiB)", "Weight", "max_tasks"])
    sheet.append(["café", 1.5000000000000002, 4, 0.5])
    sheet.append(["b", 3, 1024, None, 10.0])
    sheet["C4"].number_format = '0 "MiB"'
    sheet.append(["Supply", 9, "18 GiB"])
    change(sheet)
    book.save(tmp_path / "teams.xlsx")
    return tmp_path / "teams.xlsx"


def test_a_workbook(tmp_path):
    assert load(workbook(tmp_path)) == EXPECTED


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.cell(3, 2, "=1+1"), "sheet Plan, row 3, CPU: this formula has no saved value"),
        (
            lambda s: s.cell(3, 4, datetime.date(2027, 1, 3)),
            "row 3, Weight: this cell holds a date",
        ),
        (lambda s: s.cell(3, 2, True), '"True" is not an amount'),
        (lambda s: s.merge_cells("B3:B4"), "row 4, CPU: this cell is merged"),
        (lambda s: s.parent.copy_worksheet(s), "choose one with `sheet`"),
    ],
)
def test_workbook_cells_that_would_be_misread(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load(workbook(tmp_path, change))


def test_a_sheet_by_name(tmp_path):
    path = workbook(tmp_path, lambda sheet: sheet.parent.copy_worksheet(sheet).cell(3, 2, 2))
    assert load(path, sheet="Plan") == EXPECTED


def test_damaged_workbooks_and_zip_bombs(write):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (20 << 20))
    with pytest.raises(InputError, match="unpacks to 20 MiB"):
        load(write("a.xlsx", bomb.getvalue()))
    with pytest.raises(InputError, match="not a readable xlsx"):
        load(write("a.xlsx", bomb.getvalue()[:200]))
