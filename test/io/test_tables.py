"""Tables as people head and fill them."""

import pytest

ROWS = [("a", 200, 1200), ("b", 1400, 1800)]
GLOBE = "{points: [[-3.4, 55.2], [-3.39, 55.2]], crs: lonlat}"
CORNER = [(0, 0), (40, 0), (40, 30), (80, 30)]


def read(folder, content, settings="", **sections):
    return folder.rows(sensors=f"{{file: {folder.file('s.csv', content)}, {settings}}}", **sections)


def track(folder, content, settings=""):
    points = folder.load(track=f"{{file: {folder.file('t.csv', content)}, {settings}}}").track.points
    return list(map(tuple, points.tolist()))


@pytest.mark.parametrize(
    "content",
    [
        "id,position,Recharge every\na,200,20 min\nb,1400,every 0.5 h",
        "id,km,Minutes between charges\na,0.2,20\nb,1.4,30",
        "id,position,Visits per hour\na,200,3\nb,1400,2",
        "id,position,period\na,km 0+200,PT20M\nb,PK 1.4,PT0.5H",
        "id,Chainage (km),maxPeriodMinutes\na,0+200,20\nb,1+400,30",
        "id,position,Battery life (min)\na,200,20\nb,1400,30",
        "id,position,Revisit [h]\na,200,20 min\nb,1400,0.5",
        "id,Station,period\na,0+200,1200\nb,1+400,1800",
        "Bezeichnung;Kilometrierung (km);Ladeintervall in Minuten\na;0,2;20\nb;1,4;30",
        "Nom;PK;Période (heures)\na;0,2;20 mn\nb;1,4;0,5",
        "Nombre,Distancia (m),Intervalo de recarga (minutos)\na,200,20\nb,1400,30",
        "Название;Пикет;Период, мин\na;200;20\nb;1400;30",
        "名称,里程,充电周期(分钟)\na,K0+200,20\nb,K1+400,30",
        "Nazwa;Pozycja [m];Okres [godz]\na;200;20 min\nb;1400;0,5",
        "Имя;Позиция, м;Период, ч\na;200;20 мин\nb;1400;0,5",
        "이름,위치(m),주기(분)\na,200,20\nb,1400,30",
        "id,position,period (hh:mm)\na,200,0:20\nb,1400,00:30",
        "id,position,Period [mm:ss]\na,200,20:00\nb,1400,30:00",
        "id,dist_kilom,period_hou\na,0.2,20 min\nb,1.4,0.5",
        "asset_id,asset_x,asset_y,asset_period_min\na,200,1,20\nb,1400,1,30",
        "id,position,period\n-,[km],[min]\na,0.2,20\nb,1.4,30",
        "id,position,period,unit\na,200,20,min\nb,1400,0.5,h",
        'id,Location,period\na,"(200, 3)",1200\nb,1400 2.5,1800',
        "id,Position,x,y,period\na,north wall,200,0,1200\nb,gate,1400,0,1800",
        "id,position,period\na,200,1200\nid,position,period\nb,1400,1800",
        "Pole,id,position,period\n# 1,a,200,1200\n#note\n#B2,b,1400,1800",
        "id,position,period,Frequency (MHz)\na,200,1200,868\nb,1400,1800,915",
        'name,Shape,period\n,,min\na,"POINT (200 1)",20\nb,"POINT (1400 1)",30',
    ],
)
def test_other_headings_languages_and_units(folder, content):
    assert read(folder, content) == ROWS
    assert read(folder, content, "period: 4 h") == ROWS


@pytest.mark.parametrize(
    "place",
    [
        "Latitude °N,Longitude °W\n55.2,3.395",
        "lat,Longitude West\n55 12 00,3°23'42\"",
        "lat,Longitude (W)\n55.2,-3.395",
        "lat,NS,lon,EW\n55.2,N,3.395,W",
        "lat,lon\n°N,°W\n55.2,3.395",
        "Breitengrad,Längengrad\n55.2,-3.395",
        "GPS_Latitude_WGS84,GPS_Longitude_WGS84,lat_error\n55.2,-3.395,2",
        'Coordinates,\n"55.2, -3.395"',
        'Coordinates,\n"-3.395,55.2"',
        "Position,\n55.2 -3.395",
        'Lon/Lat,\n"[-3.395, 55.2]"',
        "GPS,\nN 55°12.0' W 3°23.7'",
    ],
)
def test_degrees_in_every_spelling(folder, place):
    assert read(folder, place, "period: 9", track=GLOBE) == [("s0", pytest.approx(318.4, abs=0.1), 9)]


@pytest.mark.parametrize(
    ("column", "cell"),
    [("Takt", "20"), ("Remarks", "top up each 20 min"), ("Sampling interval (s)", "5"), ("capacity", "500")],
)
def test_a_column_that_may_hold_the_periods_is_named(folder, caplog, column, cell):
    assert read(folder, f"position,{column}\n1,{cell}", "period: 600") == [("s0", 1, 600)]
    assert column in caplog.text


def test_a_clean_file_gets_no_warning(folder, caplog):
    read(folder, "id,position,Elevation (m),note\na,1,300,fine\n", "period: 600")
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        ("position,frequency\n1,50", "", "too high for a frequency of visits"),
        ("position,Months between\n1,2", "columns: {period: Months between}", "unknown unit 'months'"),
        ("position,Min wait\n1,2", "columns: {period: Min wait}", "minutes or minimum"),
        ("position,period (h)\nm,min\n1,2", "", "another unit below it"),
        ("Chainage (km),period\n1+50,2", "", "as in 12+050"),
        ("start_x,start_y,end_x,end_y\n1,2,3,4", "period: 9", "both give `x`"),
        ("position,Takt\n1,2", "", "unused columns: 'Takt'"),
    ],
)
def test_what_is_unclear_is_refused(folder, content, settings, words):
    assert words in folder.refusal(sensors=f"{{file: {folder.file('s.csv', content)}, {settings}}}")


def test_a_heading_that_was_cut_short_need_not_end_in_a_unit(folder):
    name = folder.file("s.csv", "position,period,charge_tim\n1,600,20\n")
    assert folder.load(sensors=f"{{file: {name}}}").sensors.charge_times.tolist() == [20]


def test_positions_that_look_like_kilometres_are_pointed_out(folder, caplog):
    read(folder, "Kilometrierung;period\n0,2 m;9\n1,4 m;9\n")
    read(folder, "Kilometrierung;period\n0,2;9\n140;9\n")
    assert not caplog.text
    assert read(folder, "Kilometrierung;period\n0,2;9\n1,4;9\n") == [("s0", 0.2, 9), ("s1", 1.4, 9)]
    assert "'Kilometrierung' has no unit" in caplog.text and "the first 1.4 m" in caplog.text


def test_a_row_that_was_commented_out_is_named(folder, caplog):
    assert read(folder, "position,period\n1,2\n#3,4\n") == [("s0", 1, 2)]
    assert "line 3, '#3,4'" in caplog.text


def test_a_unit_in_a_title_is_pointed_out(folder, caplog):
    read(folder, "All periods in minutes\nposition,period\n1,2\n")
    assert "read in seconds, though a title says" in caplog.text


def test_columns_may_be_named_by_number(folder):
    assert read(folder, "a,200,1200\nb,1400,1800", "columns: {id: 1, position: 2, period: 3}") == ROWS


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("Reihenfolge;x;y\n3;40;30\n1;0;0\n4;80;30\n2;40;0", ""),
        ("name,x,y\nT1,0,0\nT10,40,30\nT11,80,30\nT2,40,0", ""),
        ("name,x,y\nT9,0,0\nT1,40,0\nT7,40,30\nT2,80,30", ""),
        ("x,y,surface\n0,0,grass\n40,0,grass\n40,30,gravel\n80,30,gravel", ""),
        ("Zaun,x,y\nNord,0,900\nNord,9,900\nSüd,0,0\nSüd,40,0\nSüd,40,30\nSüd,80,30", "select: Süd"),
        ("route,seq,x,y\nb,2,40,0\na,1,5,500\nb,1,0,0\na,2,9,500\nb,3,40,30\nb,4,80,30", "select: b"),
        ("seq,x,y\n1,0,900\n2,9,900\n1,0,0\n2,40,0\n3,40,30\n4,80,30", "select: 1"),
        ("x,y\n0,0\n40,0\nNaN,NaN\n40,30\n80,30", ""),
        (
            "pose.orientation.x,pose.orientation.y,pose.position.x,pose.position.y\n"
            + "\n".join(f"0,1,{x},{y}" for x, y in CORNER),
            "",
        ),
        ("0 0 0\n1 40 0\n2 40 30\n3 80 30", ""),
        ("0,0.51,0\n40,0.5,0\n40,0.52,30\n80,0.5,30", ""),
        ("7,7,0,0\n7,7,40,0\n7,7,40,30\n7,7,80,30", "columns: {x: 3, y: 4}"),
    ],
)
def test_rows_become_the_right_line(folder, content, settings):
    assert track(folder, content, settings) == CORNER


def test_lines_under_an_unknown_heading_are_not_joined(folder):
    name = folder.file("t.csv", "Zaun,x,y\nNord,0,900\nNord,9,900\nSüd,0,0\nSüd,40,0")
    assert "1: 'Süd', 40 m" in folder.refusal(track=f"{{file: {name}}}")


@pytest.mark.parametrize(
    ("rows", "settings", "sensor", "position"),
    [
        ("PK,x,y\n12+000,0,0\n13+000,1000,0", "", "PK\n12+250", 250),
        ("km,x,y\n13,0,0\n12,1000,0", "", "Chainage (m)\n12250", 750),
        ("chainage,x,y\n12,0,0\n13,1000,0", "", "Chainage (km)\n12.25", 250),
        ("km,x,y\n12,0,0\n13,1000,0", "from: [100, 0], to: [900, 0]", "km\n12.25", 150),
        ("km,x,y\n12,0,0\n13,1000,0", "", "position\n250", 250),
        ("distance,x,y\n0,0,0\n900,900,0\n100,1000,0", "", "distance\n250", 250),
    ],
)
def test_chainage_is_measured_on_the_tracks_own_scale(folder, rows, settings, sensor, position):
    line = f"{{file: {folder.file('t.csv', rows)}, {settings}}}"
    assert read(folder, sensor, "period: 9", track=line) == [("s0", position, 9)]


def test_a_chainage_off_the_scale_is_refused(folder):
    folder.file("t.csv", "km,x,y\n12,0,0\n13,1000,0")
    folder.file("s.csv", "km,period\n0.5,9")
    assert "runs from 12,000 to 13,000" in folder.refusal(track="{file: t.csv}", sensors="{file: s.csv}")


def test_a_footer_does_not_cost_the_rows_their_order(folder):
    name = folder.file("t.csv", "sequence,x,y\n1,0,0\n3,200,0\n2,100,0\nend of export\n")
    assert folder.load(track=f"{{file: {name}}}").track.length == 200


@pytest.mark.parametrize("rows", ["-,-,-\na,100.5,600", "a,\uff11\uff10\uff10\uff0e\uff15,600"])
def test_a_rule_of_dashes_and_full_width_digits_are_read(folder, rows):
    name = folder.file("s.csv", f"id,position,period\n{rows}\n")
    assert folder.rows(sensors=f"{{file: {name}}}") == [("a", 100.5, 600)]


def test_a_frequency_may_be_a_word(folder):
    name = folder.file("s.csv", "id,position,frequency\na,1,Daily\nb,2,hourly\n")
    assert folder.rows(sensors=f"{{file: {name}}}") == [("a", 1, 86400), ("b", 2, 3600)]
