import warnings

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.io.flow_curves.reader import read_flow_curves

RATE = [0.01, 0.5, 20.0, 1250.0]
STRESS = [3.25, 4.5, 15.125, 110.0]
ERROR = [0.1, 0.125, 0.5, 2.0]
DOUBLE = [2 * stress for stress in STRESS]


def rows(template, decimal="."):
    """One line for each point; the template names r, s, e, d (twice s) and i (a counter)."""
    points = enumerate(zip(RATE, STRESS, ERROR, DOUBLE, strict=True), start=1)
    text = "".join(template.format(i=i, r=r, s=s, e=e, d=d) + "\n" for i, (r, s, e, d) in points)
    return text.replace(".", decimal)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "gel.txt"

    def read(content, codec="utf-8", **options):
        path.write_bytes(content.encode(codec) if isinstance(content, str) else content)
        return read_flow_curves(path, **options)

    return read


def points(curve):
    return list(curve.rate), list(curve.stress)


ONE_CURVE = {
    "csv": "rate,stress\n" + rows("{r},{s}"),
    "no header": rows("{r}\t{s}"),
    "spaces": "shear rate (1/s)  shear stress (Pa)\n" + rows("  {r:8} {s:9}"),
    "names in a comment": "# my gel\n# stress gamma_dot\n" + rows("{s}\t{r}  # checked"),
    "tabs that line up": "rate\t\tstress\n0.01\t3.25\n0.5\t\t4.5\n20\t\t15.125\n1250\t110\n",
    "stress first": "SHEAR STRESS,SHEAR RATE\n" + rows("{s},{r}"),
    "camel case": "Time,ShearRate,NormalStress,ShearStress\n" + rows("{i},{r},{d},{s}"),
    "phase angles": "rate,stress,Phase angle δ,tan(delta)\n" + rows("{r},{s},{d},{e}"),
    "symbols": "τ [Pa],γ̇ [1/s]\n" + rows("{s},{r}"),
    "French": "Contrainte de cisaillement;Vitesse de cisaillement\n" + rows("{s};{r}", ","),
    "French, spaces": "contrainte taux de cisaillement\n" + rows("{s} {r}", ","),
    "German": "Viskosität;Schubspannung;Scherrate\nPa·s;Pa;1/s\n" + rows("{d};{s};{r}", ","),
    "French strain": "Déformation de Cisaillement;Contrainte;Gradient de Cisaillement\n"
    + rows("{d};{s};{r}", ","),
    "German strain": "Scherdeformation γ;Deformationsrate;Schubspannung\n" + rows("{d};{r};{s}"),
    "Spanish": "Deformación;Esfuerzo cortante;Velocidad de cizalla\n" + rows("{d};{s};{r}"),
    "Polish": "Odkształcenie;Obroty;Naprężenie;Szybkość\n[%];[1/min];[Pa];[1/s]\n"
    + rows("{d};{e};{s};{r}"),
    "a unit outranks a name": "gamma (%),dγ/dt (1/s),stress\n" + rows("{d},{r},{s}"),
    "digitised": "0.7,\nX,Y\n" + rows("{r},{s}"),
    "empty columns of oscillation": "rate,stress,Storage modulus\n" + rows("{r},{s},"),
    "units only": "Pa,1/s\n" + rows("{s},{r}"),
    "unknown names": "x,y\n" + rows("{r},{s}"),
    "title": "Stress vs rate, run 3 at 25 °C\n\nrate,stress\n" + rows("{r},{s}") + "End\n",
    "title with numbers": "Sample 2 at 25 °C\n" + rows("{r}\t{s}"),
    "title of two words": "Flow curve\n" + rows("{r} {s}"),
    "title like a header": "Shear stress test\n" + rows("{r} {s}"),
    "wide gaps": "Shear stress   Shear rate   Room temperature\n" + rows("{s}   {r}   25"),
    "settings and no header": "Sample,gel\nTemperature,25\n" + rows("{r},{s}"),
    "settings": "Gap,1,2\nForce,3,4\n\nrate,stress\n" + rows("{r},{s}"),
    "quoted decimal commas": "rate,stress\n" + rows('"{r}","{s}"', ","),
    "header on two lines": '"Stress\n(Pa)","Shear rate\n(1/s)"\n' + rows("{s},{r}"),
    "thousands": "rate;stress\n" + rows("{r};{s}", ",").replace("1250", "1.250"),
    "Fortran": rows("{r:.5E} {s:.5E}").replace("E", "D"),
    "blank lines": "rate,stress\n\n" + rows("{r},{s}\n"),
    "row labels": ",status,rate,stress,\n" + rows("{i},ok,{r},{s},"),
    "hint for Excel": "sep=;\nstress;rate\n" + rows("{s};{r}"),
}


@pytest.mark.parametrize("shape", ONE_CURVE)
def test_every_shape_gives_the_clean_curve(read, shape):
    (curve,) = read(ONE_CURVE[shape])
    assert (curve.name, *points(curve), curve.error) == ("gel", RATE, STRESS, None)


TWO_CURVES = {
    "titled blocks": ("7\tA\t1\n" + rows("{r}\t{s}", ",") + "\n8\tB\t1\n" + rows("{r}\t{d}", ",")),
    "one header": "stress,rate\nA\n" + rows("{s},{r}") + "B\n" + rows("{d},{r}"),
    "comments": "# A\n" + rows("{r} {s}") + "\n\n# B\n" + rows("{r} {d}"),
    "comments alone": "# A\n" + rows("{r} {s}") + "# B\n" + rows("{r} {d}"),
    "pairs": "A,,B,\nrate,stress,rate,stress\n" + rows("{r},{s},{r},{d}"),
    "pairs with titles only": "A,,B,\n" + rows("{r},{s},{r},{d}"),
    "digitised pairs": "A,,B,\nX,Y,X,Y\n" + rows("{r},{s},{r},{d}"),
    "steps": "stress;Action;rate\n" + rows("{s};A;{r}") + rows("{d};B;{r}"),
    "steps named once": "Etap,rate,stress\nA" + rows(",{r},{s}") + "B" + rows(",{r},{d}"),
    "steps without a header": rows("A\t{r}\t{s}") + rows("B\t{r}\t{d}"),
    "interleaved": "Batch,rate,stress\n" + rows("A,{r},{s}\nB,{r},{d}"),
    "the key that differs": "".join(
        f"Test:\tday 1\nErgebnis:\t{name}\nDatum:\t{day}.1.2025\n"
        "Daten:\tSchubspannung\tScherrate\tDeformation\n\t\t\tSinus\n\t[Pa]\t[1/s]\t[1]\n"
        + rows("\t" + stress + "\t{r}\t")
        for day, name, stress in ((1, "A", "{s}"), (2, "B", "{d}"))
    ),
    "one rate column": ",A,B\nrate,stress,stress\n" + rows("{r},{s},{d}"),
    "labels": "sample,rate,stress\n" + rows("A,{r},{s}\nB,{r},{d}").replace("A,20", "a,20"),
    "instrument": "".join(
        f"Test:\t{name}\n\nResult:\tcurve 1\n\nInterval and data points:\t1\t4\n"
        "Interval data:\tPoint No.\tShear Rate\tShear Stress\tStatus\n\t\tConstant\t\t\n"
        "\t\t[1/s]\t[Pa]\t\n" + rows("\t{i}\t{r}\t" + stress + "\tauto") + "\n"
        for name, stress in (("A", "{s}"), ("B", "{d}"))
    ),
}


@pytest.mark.parametrize("shape", TWO_CURVES)
def test_several_curves_are_parted_and_named(read, shape):
    curves = read(TWO_CURVES[shape], "utf-16")
    assert [(c.name, *points(c)) for c in curves] == [("A", RATE, STRESS), ("B", RATE, DOUBLE)]


def test_pairs_of_unequal_length_under_a_numeric_header(read):
    first, second = read("0.8,,0.76,\n" + rows("{r},{s},{r},{d}").replace("1250.0,110.0,", ",,"))
    assert (first.name, *points(first)) == ("0.8", RATE[:3], STRESS[:3])
    assert (second.name, *points(second)) == ("0.76", RATE, DOUBLE)


@pytest.mark.parametrize("names", ["X,Y,X,Y", "rate,stress,rate,stress\n1/s,Pa,1/s,Pa"])
@pytest.mark.parametrize("titles", ["0.7,,0.8,", "0.7,0.7,0.8,0.8"])
def test_numbers_above_the_names_are_titles(read, titles, names):
    curves = read(f"{titles}\n{names}\n" + rows("{r},{s},{r},{d}"))
    assert [(c.name, *points(c)) for c in curves] == [("0.7", RATE, STRESS), ("0.8", RATE, DOUBLE)]


@pytest.mark.parametrize("stir", [[50, 50, 50], [1999, 2001, 2000], [0, 0], [7]], ids=str)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("first", "second", "name"), [("Stir", "Ramp", "Ramp"), (1, 2, "Tramo 2")])
def test_a_column_that_is_constant_in_runs_marks_steps(read, stir, order, first, second, name):
    sweep = rows(f"{{r}},{second},{{s}}").splitlines()[::order]
    table = "\n".join(["rate,Tramo,stress", *(f"{rate},{first},40" for rate in stir), *sweep])
    _, curve = read(table)
    assert (curve.name, *points(curve)) == (name, RATE[::order], STRESS[::order])
    assert "column 2 (Tramo)" in curve.reading
    assert len(read(table, group_column="none")) == 1


def test_labels_that_change_within_a_sweep_are_pointed_out(read):
    table = "rate,stress,range\n" + "".join(f"{2**i},{9 + i},{i // 3}\n" for i in range(6))
    (curve,) = read(table)
    assert "--group-column 3 parts it" in curve.reading
    assert len(read(table, group_column=3)) == 2


def test_steps_are_found_within_each_sample(read):
    table = "".join(rows(f"{x},{step},{{r}},{{s}}") for x in "AB" for step in ("fresh", "aged"))
    names = [curve.name for curve in read("sample,state,rate,stress\n" + table)]
    assert names == ["A fresh", "A aged", "B fresh", "B aged"]


@pytest.mark.parametrize(
    ("rates", "labels"),
    [
        ("1 2 4 8 16 32", "low low low ok ok ok"),
        ("1 2 4 8 8 4 2 1", "25.0 25.0 25.0 25.0 25.1 25.1 25.1 25.1"),
        ("1 1 2 2 4 4 8 8", "1 1 2 2 3 3 4 4"),
        ("1 2 4 8 16 1 2 4 8 16", "6 6 6 2 2 6 6 6 2 2"),
    ],
    ids=["status", "thermometer", "repeated points", "strain"],
)
def test_other_runs_of_labels_are_no_steps(read, rates, labels):
    pairs = zip(rates.split(), labels.split(), strict=True)
    assert len(read("rate,stress,z\n" + "".join(f"{r},1{r},{z}\n" for r, z in pairs))) == 1


@pytest.mark.parametrize(
    ("names", "factor", "unit"),
    [
        ("Shear rate (1/s);Viscosity (Pa.s)", 1, "Pa"),
        ("rate;viscosity", 1, ""),
        ("Scherrate;Viskosität\n[1/s];[mPa·s]", 1e3, "Pa"),
        ("rate;Viscosity (apparent) [cP]", 1e3, "Pa"),
        ("γ̇ / s⁻¹;η / mPa s", 1e3, "Pa"),
        ("rate;viscosity（mPa.s）", 1e3, "Pa"),
        ("rate;eta_mPas", 1e3, "Pa"),
        ("rate;Viscosité (P)", 10, "Pa"),
        ("速度;粘度\n1/s;kPa s", 1e-3, "Pa"),
        ("rate (1/min);viscosity (Pa s)", 60, "Pa"),
    ],
)
def test_a_viscosity_gives_the_stress(read, names, factor, unit):
    lines = (f"{r};{factor * s / r:.12e}" for r, s in zip(RATE, STRESS, strict=True))
    (curve,) = read("\n".join([names, *lines]))
    assert (list(curve.stress), curve.stress_unit) == (pytest.approx(STRESS), unit)


def test_a_viscosity_gives_the_rate_and_passes_on_its_error(read):
    (curve,) = read("viscosity (mPa.s),stress (kPa)\n4000,2\n1000,3\n")
    assert list(curve.rate) == pytest.approx([500, 3000])
    (curve,) = read("rate,viscosity (cP),sd\n2,4000,100\n10,1000,50\n")
    assert [*curve.stress, *curve.error] == pytest.approx([8, 10, 0.2, 0.5])


@pytest.mark.parametrize(
    "other",
    [
        "Oscillation stress,Oscillation strain rate\n" + rows("{d},{r}"),
        "Speichermodul,Schubspannung,Scherrate\n" + rows("{i},{d},{r}"),
        "Fréquence,Contrainte,Vitesse de cisaillement\n" + rows("{i},{d},{r}"),
        "Amplitude sweep\nstress,rate\n" + rows("{d},{r}"),
        "time,stress,rate\n" + rows("{i},5.0,{r}"),
        "Avg rate,Avg stress\n1,15\n10,25,0.5,5\n",
        "rate,stress\n1,15\n10,high\n100,60\n",
    ],
    ids=lambda table: table.split(",")[0],
)
def test_a_block_without_a_flow_curve_is_skipped_in_one_line(read, other):
    flow = "rate,stress\n" + rows("{r},{s}")
    for table in (f"{other}\n{flow}", f"{flow}\n{other}"):
        with pytest.warns(LmpdriveWarning, match=r"Skipped .*gel.txt, line \d") as caught:
            (curve,) = read(table)
        assert (points(curve), len(caught)) == ((RATE, STRESS), 1)


def test_a_step_in_oscillation_is_skipped_within_a_table(read):
    table = "step,G',rate,stress\n" + rows("a,{d},{r},{e}") + rows("b,,{r},{s}")
    with pytest.warns(LmpdriveWarning, match="line 2: a is no steady flow"):
        (curve,) = read(table)
    assert points(curve) == (RATE, STRESS)
    assert len(read(table, rate_column=3, stress_column=4)) == 2


def test_a_blank_line_parts_sweeps_but_not_one_sweep(read):
    sweep = rows("{r},{s}")
    assert [curve.name for curve in read(f"{sweep}\n{sweep}")] == ["gel", "gel (2)"]
    assert len(read(f"{sweep}\n2000,150\n3000,180\n4000,200\n")) == 1


def test_each_sheet_of_a_workbook_is_a_curve(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "nobody"])
    for name, stresses in (("up", STRESS), ("down", [str(d).replace(".", ",") for d in DOUBLE])):
        sheet = book.create_sheet(name)
        for row in (
            [name],
            ["Stress", "Shear rate"],
            ["Pa", "1/s"],
            *zip(stresses, RATE, strict=True),
        ):
            sheet.append(row)
    book.save(tmp_path / "named.csv")
    up, down = read_flow_curves(tmp_path / "named.csv")
    assert (up.name, up.stress_unit, up.rate_unit, *points(up)) == ("up", "Pa", "1/s", RATE, STRESS)
    assert (down.name, *points(down)) == ("down", RATE, DOUBLE)


@pytest.mark.parametrize(
    "name", ["error", "stress_err", "Std. dev.", "stress (SD)", "écart-type", "Fehler", "± (Pa)"]
)
def test_an_error_column_is_found(read, name):
    (curve,) = read(f"rate,rate_error,stress,{name}\n" + rows("{r},{d},{s},{e}"), "cp1252")
    assert (*points(curve), list(curve.error)) == (RATE, STRESS, ERROR)


def test_errors_in_percent_become_absolute(read):
    (curve,) = read("rate,stress,error (%)\n" + rows("{r},{s},2"))
    assert curve.error == pytest.approx([0.02 * stress for stress in STRESS])


def test_flags_choose_columns_by_name_or_number(read):
    table = "a,b,c,d\n" + rows("{e},{s},{d},{r}")
    (curve,) = read(table, rate_column="D", stress_column=2, error_column="1")
    assert (*points(curve), list(curve.error)) == (RATE, STRESS, ERROR)
    with pytest.raises(InputError, match=r"--rate-column e matches no column.*4 \(d\)"):
        read(table, rate_column="e")


def test_the_decimal_flag_settles_a_doubt(read):
    table = "rate;stress\n1;1,250\n10;2,500\n"
    with pytest.raises(InputError, match=r"line 2: '1,250' could be 1.25 or 1250"):
        read(table)
    assert list(read(table, decimal="comma")[0].stress) == [1.25, 2.5]
    assert list(read(table, decimal="point")[0].stress) == [1250, 2500]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (rows("{r} {s} {e}"), "took the three unnamed columns"),
        ("rate,pxy\n" + rows("{r},-{s}"), "sign was dropped"),
        ("rate,stress\n" + rows("{r},{s}") + "3000,n/a\n", "line 6: the rate or the stress is"),
        ("rate,stress\n0.001,\n" + rows("{r},{s}"), "line 2: the rate or the stress is"),
        ("<1e-5,3\n" + rows("{r},{s}"), "line 1: took the row that starts with '<1e-5'"),
        ("1e-3 1/s;3\n" + rows("{r};{s}"), "line 1: took the row"),
        ("0.001 overload\n" + rows("{r} {s}"), "line 1: took the row"),
        ("rate,stress\nrest,3\n" + rows("{r},{s}"), "line 2: took the row"),
        ("nan,3\n" + rows("{r},{s}"), "line 1: the rate or the stress is"),
        ("name,rate,stress\n" + rows("A,{r},{s}") + "Total,9,9\n", "line 6: left out the row"),
        ("no,rate,stress\n" + rows("{i},{r},{s}") + "Mittel,9,9\nGrößtes,9,9\n", "left out the"),
        ("rate,stress,z\n" + rows("{r},{s},ok") + "\nMin,1,2\nMax,3,4\n", "left out the row"),
        ("rate,stress\n" + rows("{r},{s}") + "mean,33\n", "line 6: left out the row"),
        ("rate,stress\n" + rows("{r},{s}") + "\ntime,torque\n" + rows("{i},{e}"), "skipped a"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_is_assumed_or_left_out_is_said(read, table, message):
    with pytest.warns(LmpdriveWarning, match=message):
        (curve,) = read(table)
    assert points(curve) == (RATE, STRESS)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "holds no rows"),
        ("rate,stress\n", "holds no rows"),
        ("rate,stress\n" + rows("{r},{s}").replace("4.5", "4.S"), "line 3: '4.S' in column 2"),
        ("rate,stress\n" + rows("{r},{s}").replace("0.5", "half"), "line 3: 'half' in column 1"),
        ("rate,stress\n" + rows("{r},{s}").replace("3.25", "3.2.5"), "line 2: '3.2.5'"),
        ("rate,stress\n" + rows("{r},{s}").replace("3.25", "overload"), "line 2: 'overload'"),
        ("rate,stress\n" + rows("{r},{s}").replace("4.5", "4.5 Pa"), "line 3: '4.5 Pa'"),
        ("rate,stress\n" + rows("{r},{s}", ","), "line 2: 4 cells under 2"),
        ("i rate stress\n" + rows("{i} {r} {s}").replace(" 0.5", ""), "line 3: 2 cells"),
        ("about " + rows("{r},{s}"), "line 1: 'about 0.01'"),
        ("rate,torque\n" + rows("{r},{s}"), "cannot tell"),
        ("rate,kinematic viscosity\n" + rows("{r},{s}"), "cannot tell"),
        ("RATE,VISCOSITY (MPA.S)\n" + rows("{r},{s}"), "viscosity in MPA.S"),
        ("rate,viscosity (cSt)\n" + rows("{r},{s}"), "viscosity in cSt"),
        ("stress,Cisaillement (%)\n" + rows("{s},{r}"), "cannot tell"),
        ("Déformation de cisaillement;Contrainte\n" + rows("{r};{s}"), "cannot tell"),
        ("G' (Pa),stress,strain rate\n" + rows("{d},{s},{r}"), "no steady flow.*--rate-column"),
        (rows("{i},{r},{s}"), "cannot tell"),
        (rows("{r},{s},{e},{d}"), "cannot tell"),
        (rows("{s},{r}"), "column 2 spans far more decades"),
        ("rate,stress,sd,sem\n" + rows("{r},{s},{e},{e}"), "--error-column"),
        ("rate,stress (Pa),error (mPa)\n" + rows("{r},{s},{e}"), "one unit"),
        ("PK\x03\x04 and no more", "not a readable workbook"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_broken_or_ambiguous_table_is_refused(read, table, message):
    with pytest.raises(InputError, match=rf"gel\.txt.*{message}"):
        read(table)


@given(
    values=st.lists(st.tuples(st.floats(1e-9, 1e9), st.floats(1e-9, 1e9)), min_size=2, max_size=9),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    form=st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}", '"{!r}"']),
    above=st.sampled_from(["", "Gel 3, 25 °C\n", "# 1 2 3\n\n", "Date: 2024-01-02\n"]),
    codec=st.sampled_from(["utf-8-sig", "utf-16-le", "cp1252"]),
    order=st.sampled_from([1, -1]),
)
def test_any_numbers_come_back_exactly(read, values, style, form, above, codec, order):
    separator, decimal = style
    cells = [[form.format(x).replace(".", decimal) for x in point] for point in values]
    lines = [separator.join(row[::order]) for row in (["Rate", "Stress"], *cells)]
    mark = "comma" if decimal == "," else "point"
    (curve,) = read(above + "\r\n".join(lines), codec, decimal=mark)
    assert list(zip(*points(curve), strict=True)) == values


@settings(max_examples=300)
@given(
    table=st.sampled_from([*ONE_CURVE.values(), *TWO_CURVES.values()]),
    edits=st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 9), st.text(',;\t\n "#.-e09x(:', max_size=4)),
        max_size=4,
    ),
)
def test_a_mangled_table_gives_curves_or_an_input_error(read, table, edits):
    for place, length, new in edits:
        place %= len(table) + 1
        table = table[:place] + new + table[place + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LmpdriveWarning)
        try:
            curves = read(table)
        except InputError:
            return
    assert all(curve.name and len(curve.rate) == len(curve.stress) > 0 for curve in curves)
