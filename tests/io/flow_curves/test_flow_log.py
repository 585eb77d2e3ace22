import numpy as np
import pytest

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.io.flow_curves.reader import read_flow_curves
from lmpdrive.io.log import read_log

RATES = [0.1, 0.01, 0.001]
TIMESTEP = 0.005
NOISE = 0.01


def planted(rate):
    return 0.5 + 2 * np.sqrt(abs(rate))


def stage(rate, header="Step Time Xy Ly Pxy", *, echo=False, runs=1, per_row=0.005, width=30):
    """The text of each run of a stage: 400 rows in all, with an overshoot at the start."""
    rng = np.random.default_rng(round(1 / abs(rate)))
    step = np.arange(401) * round(per_row / abs(rate) / TIMESTEP)
    strain = rate * step * TIMESTEP
    stress = planted(rate) + 3 * (abs(strain) < 0.15) + NOISE * rng.normal(size=401)
    columns = {
        "Step": step,
        "Time": step * TIMESTEP,
        "Xy": (20 * strain + width / 2) % width - width / 2,
        "Ly": np.full(401, 20),
        "Pxy": -np.sign(rate) * stress,
        "v_strain": strain,
        "v_stress": stress,
        "v_rate": np.full(401, rate),
    }
    lines = [" ".join(f"{columns[name][i]:.8g}" for name in header.split()) for i in range(401)]
    command = f"fix 1 all deform 1 xy erate {rate} remap x\n" if echo else ""
    length = 400 // runs
    return [
        "\n".join([command + header, *lines[start : start + length + 1], "Loop time of 1\n"])
        for start in range(0, 400, length)
    ]


@pytest.fixture
def read(tmp_path):
    def read(*logs, **options):
        for number, runs in enumerate(logs):
            (tmp_path / f"log{number}").write_text("".join(["LAMMPS (22 Jul 2025)\n", *runs]))
        (curve,) = read_flow_curves([tmp_path / f"log{i}" for i in range(len(logs))], **options)
        return curve

    return read


def walk(sign=1, **style):
    return [run for rate in RATES for run in stage(sign * rate, **style)]


@pytest.mark.parametrize(
    ("style", "options"),
    [
        ({}, {}),
        ({"sign": -1}, {}),
        ({"width": 4}, {}),
        ({"runs": 40}, {}),
        ({"runs": 400, "echo": True}, {}),
        ({"per_row": 0.9, "echo": True}, {}),
        ({"header": "Step Pxy", "echo": True}, {}),
        ({"header": "Step Xy Ly Pxy"}, {"timestep": TIMESTEP}),
        ({"header": "Step Time v_strain Pxy"}, {}),
        ({"header": "Step Pxy", "sign": -1}, {"rates": RATES}),
        (
            {"header": "Step v_rate v_stress"},
            {"rate_column": "v_rate", "stress_column": "v_stress"},
        ),
    ],
    ids=str,
)
def test_the_planted_curve_is_found(read, style, options):
    curve = read(walk(**style), **options)
    assert curve.rate == pytest.approx(RATES[::-1])
    assert curve.stress == pytest.approx(planted(curve.rate), abs=4 * NOISE / np.sqrt(200))
    assert curve.error == pytest.approx(np.full(3, NOISE / np.sqrt(250)), rel=0.6)


def test_cutting_a_stage_into_runs_or_logs_in_any_order_changes_nothing(read):
    whole = read(stage(0.01))
    a, b, c, d = stage(0.01, runs=4)
    for curve in (read([a, b, c, d]), read([d], [b], [a], [c])):
        assert (curve.stress, curve.error) == (whole.stress, whole.error)


def test_a_stage_that_starts_again_is_a_replica_with_its_own_transient(read):
    assert read(stage(0.01) * 2).stress == pytest.approx(read(stage(0.01)).stress)


def test_the_transient_can_be_chosen(read):
    kept = read(stage(0.01), transient=0.1001)
    assert kept.stress[0] == pytest.approx(planted(0.01) + 3 * 9 / 380, abs=0.002)
    with pytest.raises(InputError, match="no row is left"):
        read(stage(0.01), transient=5)


STILL = "Step Time Xy Ly Pxy\n0 0 1 20 9\n1 1 1 20 9\nLoop time of 1\n"
SWINGING = "Step Time Xy Ly Pxy\n0 0 0 20 9\n1 1 1 20 9\n2 2 0 20 9\nLoop time of 1\n"


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([*stage(0.01), "fix 1 all deform 1 xy erate 0.1\n", STILL], "box stands still"),
        ([SWINGING, *stage(0.01)], "does not grow steadily"),
        (["fix 1 all deform 1 xy erate 0.02\n", *stage(0.01)], "used the box's"),
        ([stage(0.01)[0][:-30]], "cut short"),
        ([*stage(0.01), "Dangerous builds = 2\n"], "dangerous"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_runs_are_named(read, runs, message):
    with pytest.warns(LmpdriveWarning, match=rf"log0, line \d+: .*{message}"):
        curve = read(runs)
    assert (curve.rate, curve.stress) == pytest.approx((0.01, planted(0.01)), rel=0.01)


@pytest.mark.parametrize(
    ("end", "message"),
    [
        ("4100 20.5 4 20 -2e14\nERROR: Lost atoms: 61\n", 'ended in "ERROR: Lost atoms: 61"'),
        ("ERROR on proc 3: Bond atoms missing\n", "Bond atoms missing"),
        ("4010 20.05 10.1 20 -3e9\n", r"blew up, to a stress of 3e\+09"),
        ("4010 20.05 10.1 20 -nan\nLoop time of 1\n", "blew up"),
    ],
)
def test_a_run_that_blew_up_is_left_out(read, end, message):
    failed = stage(0.1)[0].replace("Loop time of 1\n", end)
    with pytest.warns(LmpdriveWarning, match=f"rate 0.1 .*{message}.*left out"):
        curve = read(stage(0.01), ["fix 1 all deform 1 xy erate 0.1\n", failed])
    assert (curve.rate, curve.stress) == pytest.approx((0.01, planted(0.01)), rel=0.01)


@pytest.mark.parametrize("style", ["deform/pressure 1 x pressure 1 0.1", "deform/kk 1"])
def test_every_kind_of_fix_deform_gives_its_rate(read, style):
    (run,) = stage(0.01, "Step Pxy", echo=True)
    curve = read([STILL, run.replace("deform 1", style)])
    assert list(curve.rate) == [0.01]
    assert "rate from fix deform, stress = −Pxy; skipped 1 unsheared run" in curve.reading


def test_a_short_stage_is_flagged_and_gives_no_error(read):
    with pytest.warns(LmpdriveWarning) as caught:
        curve = read(stage(0.01, runs=100)[:1])
    assert "strain of only 0.02" in str(caught[0].message)
    assert curve.error is None


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (walk(header="Step Time"), {}, "stress column Pxy.*and a sheared run.*are Step Time"),
        (walk(header="Step Xy Ly Pxy"), {}, "give --timestep"),
        (walk(per_row=1.3), {}, "too far apart"),
        (walk(), {"rates": [1, 2]}, "2 rates for 1 logs with 3 runs"),
        ([stage(0.01)[0].replace("\nLoop", "\n40100 200.5 10.1 20 -nan\nLoop")], {}, "blew up"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_log_that_gives_no_curve_says_why(read, runs, options, message):
    with pytest.raises(InputError, match=f"log0.*{message}"):
        read(runs, **options)


def test_a_real_log_with_and_without_its_commands(lmp, tmp_path):
    lmp(
        """
        dimension 2
        lattice hex 0.9
        region box prism 0 6 0 4 -0.1 0.1 0 0 0
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        pair_style lj/cut 1.5
        pair_coeff 1 1 1 1
        neigh_modify delay 0
        fix move all nve
        fix heat all langevin 1 1 0.5 7
        fix plane all enforce2d
        thermo_style custom step time xy ly pxy
        thermo 20
        run 100
        variable rate index 0.4 0.2
        label again
        fix shear all deform 1 xy erate ${rate} remap x
        run 3000
        next rate
        jump SELF again
        """,
        tmp_path,
    )
    log, screen = tmp_path / "log.lammps", tmp_path / "screen"
    screen.write_text(log.read_text().replace("fix shear", "# "))
    _, fast, slow = read_log(log)
    assert (np.diff(slow.columns["Xy"]) < 0).any()
    expected = [-run.columns["Pxy"][-112:].mean() for run in (slow, fast)]
    for path in (log, screen):
        (curve,) = read_flow_curves(path)
        assert list(curve.rate) == [0.2, 0.4]
        assert curve.stress == pytest.approx(expected, rel=0.01)
