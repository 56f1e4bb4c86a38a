import pytest

from mc_planner.io.parsing import limits

CLEAN = "id,position,period\n007,12.5,90\nTür,1250.75,1800\n"
ROWS = [("007", 12.5, 90), ("Tür", 1250.75, 1800)]


def read(folder, content, settings=""):
    return folder.rows(sensors=f"{{file: {folder.file('s.csv', content)}, {settings}}}")


def refusal(folder, content, settings=""):
    return folder.refusal(sensors=f"{{file: {folder.file('s.csv', content)}, {settings}}}")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "   "),
        "Sensor position period survey\n# id,position,period\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Sensors by position, north site,,\n,,\n\n" + CLEAN + ",,\n\n",
        "# exported 2024\n# " + CLEAN + '# 5" pipe,3,4\n#end',
        'id,position,period\n"007","12,5","90"\n"Tür","1.250,75","1.800"\n',
        'id,position,period\n007,12.5,90\nTür,"1,250.75","1,800"\n',
        "id;position;period\n007;12,5;90\nTür;1\xa0250,75;1\u202f800\n",
        "Sensor ID,Chainage (km),Period [min],Notes\n007,0.0125,1.5,a\nTür,1.25075,30\n",
        'NAME,position_m,"Period\n(min)",note\n007,12.5,1.5,"two\n# lines"\nTür,1250.75,0.5 h,\n',
        "name,id,x_m,y_m,freq (1/h)\na,007,12.5,3,40\nb,Tür,1250.75,\u22123,2\n",
        'WKT,name,period\n"POINT Z (12.5 1 7)",007,90\n"POINT (1250.75 0)",Tür,1800\n',
        "id,position,Capacity (mAh),Draw (A),Reserve %\n007,12.5,50,1,50\nTür,1250.75,500,1,\n",
    ],
)
def test_spreadsheet_forms_read_as_the_clean_file(folder, content):
    assert read(folder, content) == ROWS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,position,period\na,12,5,90\n", "line 2: 4 cells under 3 headings"),
        ('id,position,period\na,12,"1,800"\n', "line 2: period: '1,800' could be 1.8 or 1800"),
        ("id;position;period\na;12;1.800\n", "could be 1.8 or 1800"),
        ('id,position,period,note\na,1,2,"open\nb,2,3,\n', "line 2: a quote is not closed"),
        ("title\n\nid,position,period\na,1,2\n\nb,2,NaN\n", "line 6: period: 'NaN' is not a number"),
        ("position,period\n1,2\n#DIV/0!,3\n", "line 3: position: '#DIV/0!'"),
        ("position,period\n1,2\n#N/A,3\n", "line 3: position: '#N/A'"),
        ("position,period (months)\n1,2\n", "unknown unit 'months'"),
        ("position,period,Period\n1,2,3\n", "both give `period`"),
        ("id,position,period\na,1,2\nb,1,2\na,1,2\n", "line 4: the id 'a' is repeated; it is also at line 2"),
        ("12.5,90\n13,80\n", "no line has the headings position"),
        ("Name;Ort;Takt\na;1;2\n", "line 1 has 'Name', 'Ort', 'Takt'"),
        ("id,position,period\n", "holds 0 sensors"),
        ("", "the file is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "export it as CSV"),
    ],
)
def test_what_is_unclear_is_refused(folder, content, words):
    message = refusal(folder, content)
    assert "s.csv" in message
    assert words in message


def test_settings_settle_what_is_unclear(folder):
    assert read(folder, "id;position;period\na;12;1.800\n", "decimal: comma") == [("a", 12, 1800)]
    assert read(folder, "id;position;period\na;12;1.800\n", "decimal: point") == [("a", 12, 1.8)]
    columns = "columns: {position: Ort, period: Takt (min)}"
    assert read(folder, "Name;Ort;Takt (min)\na;1;2\n", columns) == [("a", 1, 120)]
    assert read(folder, "id,s,period\nЩит,1,2".encode("cp1251"), "encoding: cp1251") == [("Щит", 1, 2)]


def test_a_default_never_hides_a_misspelt_column(folder):
    content = "position,peroid\n1,2\n"
    assert "did you mean 'period'" in refusal(folder, content, "period: 600")
    assert read(folder, content, "period: 600, columns: {period: null}") == [("s0", 1, 600)]


def test_an_id_may_start_with_a_hash(folder):
    assert read(folder, "id,position,period\n#7,1,\n# old,2,3\n", "period: 5") == [("#7", 1, 5)]


def test_a_guess_at_the_encoding_is_reported(folder, caplog):
    read(folder, CLEAN.encode("cp1252"))
    assert "line 3: not valid UTF-8, so read as Windows-1252" in caplog.text


def test_a_stray_byte_does_not_garble_the_rest(folder, caplog):
    assert read(folder, CLEAN.encode() + b"# \xff\n") == ROWS
    assert "line 4: not valid UTF-8" in caplog.text


def test_a_row_of_totals_is_pointed_out(folder, caplog):
    read(folder, CLEAN + "Total,1263.25,1890\n")
    assert "line 4: 'Total' is read as a sensor" in caplog.text


def test_too_many_rows_are_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 1)
    assert "limit of 1 rows" in refusal(folder, CLEAN)
