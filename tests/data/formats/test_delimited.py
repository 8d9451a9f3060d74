import codecs

import pytest

from tests.data.samples import HEADER, ROWS, interim, notices, places, read, refusal, text

CLEAN = text()
EUROPEAN = text(delimiter=";").replace(".5", ",5")
NUMBERED = [[f'"{number}"', *row] for number, row in enumerate(ROWS, 1)]
QUOTED = [f'"{name}"' for name in HEADER]

AS_SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": text(delimiter="\t", end="\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page 1252": CLEAN.encode("cp1252"),
    "accent as its own character": CLEAN.replace("é", "e\u0301"),
    "windows line ends": text(end="\r\n"),
    "old mac line ends": text(end="\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "code fence": f"```csv\n{CLEAN}```\n",
    "tabs": text(delimiter="\t"),
    "pipes": text(delimiter="|"),
    "spaces": text(delimiter="  ").replace("0  \n", "0  NA\n"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "exponents": CLEAN.replace("12.5", "1.25E+01"),
    "sep line": "sep=;\r\n" + EUROPEAN,
    "title": "Study 12, interim export\n\n" + CLEAN,
    "title with commas over semicolons": "Study 12, site A, final;;;;\n" + EUROPEAN,
    "export details": "Study,ABC\nExported,2024-01-31\nBy,Data management\n\n" + CLEAN,
    "group names": "Subject,Subject,Outcome,Outcome,Dates\n" + CLEAN,
    "empty rows": CLEAN.replace("\n7,", "\n\n  \n,,,,\n7,") + ",,,,\n\n",
    "empty columns": text([None, *row[:2], None, *row[2:], None] for row in (HEADER, *ROWS)),
    "delimiter after data rows": text([HEADER]) + text(ROWS, end=",\n"),
    "write.csv row names": text([['""', *QUOTED], *NUMBERED]),
    "write.table row names": text([QUOTED, *NUMBERED], "\t"),
    "padding": text(delimiter=" , "),
    "padding round quotes": text(delimiter=" , ").replace("Placebo", '"Placebo"'),
    "header case": text([[name.upper() + " " for name in HEADER], *ROWS]),
    "column order": text(row[::-1] for row in (HEADER, *ROWS)),
    "forced text": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_file_as_saved_is_the_clean_table(form):
    table, _ = read(AS_SAVED[form])
    cohort = interim(table)
    assert cohort.time.tolist() == [12.5, 1234.5, 30, 0]
    assert cohort.notices == ()
    assert table.sha256 == read(CLEAN)[0].sha256


def test_the_answer_says_how_the_file_was_read():
    content = "Title\n\n" + EUROPEAN.replace("\n7;", "\n;;;;\n7;").replace("\n", ";\n")
    _, reading = read(content.encode("cp1252"))
    assert reading.model_dump(exclude_defaults=True, exclude={"warnings"}) == {
        "format": "csv",
        "encoding": "cp1252",
        "delimiter": "semicolon",
        "decimal_mark": "comma",
        "header_row": 3,
        "empty_rows": 1,
        "empty_columns": 1,
    }
    assert [warning.code for warning in reading.warnings] == ["encoding_guessed"]


@pytest.mark.parametrize(
    ("label", "encoding", "options"),
    [
        ("Плацебо и стандартная терапия", "cp1251", {}),
        ("プラセボと標準治療", "cp932", {}),
        ("Léčba", "cp1250", {"encoding": "windows-1250"}),
    ],
)
def test_other_code_pages(label, encoding, options):
    table, _ = read(f"arm,time,event\n{label},1,1\n".encode(encoding), **options)
    assert interim(table).arms == (label,)


def test_one_stray_byte_does_not_split_an_arm():
    content = "arm,time,event\nBé,1,1\nBé,2,0\n".encode() + "Bé,3,0\n".encode("cp1252")
    assert interim(content).arms == ("Bé",)


@pytest.mark.parametrize("encoding", ["nonsense", "hex", "punycode", "a\0", "ascii"])
def test_an_encoding_that_cannot_be_used_is_named(encoding):
    assert "encoding" in refusal(read, CLEAN, encoding=encoding).detail


def test_errors_give_the_line_that_an_editor_shows():
    content = 'sep=,\nTitle\n\ntime,event,note\n1,1,"two\nlines"\n\n-1,0,\n'
    assert places(refusal(interim, content)) == [(8, "time")]


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [("time;event\n1.234;1\n2;0\n", 1.234, 1234), ('time,event\n"1,234",1\n2,0\n', 1234, 1.234)],
)
def test_a_mark_that_fits_both_ways_is_never_guessed(content, as_point, as_comma):
    table, _ = read(content)
    error = refusal(interim, table)
    assert (error.code, places(error)) == ("ambiguous_decimal_mark", [(2, "time")])
    assert "decimal_mark" in error.detail
    assert "decimal_mark" in table.describe()[0].note
    assert interim(read(content, decimal_mark="point")[0]).time[0] == as_point
    assert interim(read(content, decimal_mark="comma")[0]).time[0] == as_comma


def test_another_column_can_settle_the_mark():
    assert interim("time;event;weight\n1.234;1;70,5\n").time.tolist() == [1234]
    assert interim("time;event;weight\n1.234;1;70.5\n").time.tolist() == [1.234]


def test_a_list_among_commas_does_not_settle_the_mark():
    assert refusal(interim, 'time,event,sites\n1.234,1,"1,2"\n').code == "ambiguous_decimal_mark"


def test_an_ambiguous_column_that_is_not_used_blocks_nothing():
    assert interim("time;event;dose;seen\n5;1;1.234;01/02/2020\n").time.tolist() == [5]


@pytest.mark.parametrize(
    ("content", "row"),
    [
        ("id,time,event\n1,12,5,1\n2,13,5,0\n", 2),
        ('time,event,note\n1,1,a\n2,0,"open\n3,1,b\n', 3),
        ('time,event,note\n1,1,"a\n2,0,"b"\n', 2),
    ],
    ids=["unquoted decimal commas", "open quote", "stray quote"],
)
def test_rows_that_would_shift_or_vanish_are_refused(content, row):
    assert places(refusal(read, content)) == [(row, None)]


@pytest.mark.parametrize(
    ("content", "code", "rows"),
    [
        ("time,event,note\n1,1,a\n2,0\n", "short_rows", 2),
        ("id,time,event,weight\n,days,-,(kg)\na,1,1,70\n", "units_skipped", 1),
        ("id,time,event\na,1,1\nb,2,0\nTotal,3,1\n", "footer_skipped", 2),
        ("id,time,event\na,1,1\n\nSource: the safety database\n", "footer_skipped", 1),
        ('time,event,note\n1,1,"\n2,0,x\n3,0,"\n', "rows_inside_quotes", 1),
    ],
)
def test_doubts_about_the_rows_reach_the_result(content, code, rows):
    table, reading = read(content)
    assert table.rows == rows
    assert [warning.code for warning in reading.warnings] == [code]
    assert code in notices(interim(table))


def test_an_arm_called_total_is_no_footer():
    assert read("arm,time,event\nTotal,1,1\nPartial,2,0\nTotal,3,1\n")[0].rows == 3
    assert read("arm,time,event\nTotal,1,1\n" + "Partial,2,0\n" * 99 + "Total,3,1\n")[0].rows == 101


def test_options_overrule_detection():
    table, _ = read("a,b,c\n1;2\n3,5;4\n", header_row=2, delimiter="semicolon")
    assert (table.names, table.rows) == (("1", "2"), 1)
    assert "header_row" in refusal(read, "1,2\n3,4\n").detail
    assert refusal(read, CLEAN, header_row=50).problems[0].field == "header_row"


def test_batches_join_in_order():
    rows = [[row, row % 2, "late" if row == 59_999 else None] for row in range(60_000)]
    table, _ = read(text([["time", "event", ""], *rows]))
    assert interim(table).time.tolist() == list(range(60_000))
    assert [(column.name, column.missing) for column in table.describe()][2] == ("column_3", 59_999)


@pytest.mark.parametrize(
    ("cell", "arm"),
    [(r'"Drug \"B\""', 'Drug "B"'), (r'"C:\"', "C:\\"), (r'"a\""b"', r"a\"b"), (r"b\"", r"b\"")],
)
def test_a_backslash_escapes_a_quotation_mark_only_as_r_writes_it(cell, arm):
    assert interim(f'"arm","time","event","note"\n{cell},1,0,"x"\n').arms == (arm,)


def test_a_header_sorted_in_among_the_data_is_reported():
    cohort = interim("A1,x,3,1\nB2,x,4,0\nid,arm,time,event\nP3,x,5,0\n")
    assert "2 rows" in notices(cohort)["rows_above_header"]
    assert not notices(interim("Exported,2026-06-30\nid,arm,time,event\nP3,x,5,0\n"))


def test_a_dotted_id_among_semicolons_does_not_make_thousands_of_decimals():
    content = "id;time;event\n1.1;2,125;1\n1.2;3,250;0\n"
    assert refusal(interim, content).code == "ambiguous_decimal_mark"
