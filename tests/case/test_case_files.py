import json
import shutil

import numpy as np
import pytest
from cases import ROOT, SOFT, TOML, absorbing, as_mesh, ball, plane, run_command, uniform

import parbem
from parbem import Case, InputError
from parbem.case.toml_text import parse_toml
from parbem.mesh.shapes import cube
from parbem.studies.forecast import forecast_case
from parbem.text import decode


def check(case):
    return forecast_case(case, 1, 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("path", [r'"Gehäuse\new\tile.msh"', r'"Gehäuse\\new\\tile.msh"', r"'Gehäuse\new\tile.msh'"])
def test_a_case_saved_on_windows_is_the_same_case(encoding, path, tmp_path):
    (tmp_path / "Gehäuse/new").mkdir(parents=True)
    shutil.copy(ROOT / "meshes/panel.msh", tmp_path / "Gehäuse/new/tile.msh")
    text = TOML.replace('shape = "sphere"\nlevel = 1', f"grade = false\nfile = {path}  # 20 °C")
    (tmp_path / "case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert check(Case.load(tmp_path / "case.toml"))["triangles"] == 512


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sound_speed", "soundspeed", "medium: has no key 'soundspeed'. Did you mean 'sound_speed'"),
        ("[probes]", "[probe]", "Did you mean 'probes'"),
        ('"dirichlet"', '"Dirichelt"', r"boundary\[1\].condition: .* Did you mean 'dirichlet'"),
        ('"uniform"', '"unifrom"', "random.a: .* Did you mean 'uniform'"),
        ("high = 0.3", "hihg = 0.3", "random.a: .* Did you mean 'high'"),
        ("high = 0.3", "high = -0.3", "low must be less than high"),
        ("exp(", "exq(", r"incident\[1\].signal .* Did you mean 'exp'"),
        ("4 - a", "4 - pii", "Did you mean 'pi'"),
        ("4 - a", "4 - x", "cannot depend on 'x'"),
        ("(t - 4 - a)", "2t", "A product needs its"),
        ('"sphere"\nlevel = 1', '"cube"\nflip = "toop"', "mesh.flip.group: .* Did you mean 'top'"),
        ("[[boundary]]", "[boundary]", r"write \[\[boundary\]\]"),
        ("[[boundary]]", '[[boundary]]\nwhere = "x > 0"', "no entry selects"),
        ("[[boundary]]", '[[boundary]]\nwhere = "x > 5"', "selects no cell"),
        ("end = 8", "", "time.end: is missing"),
        ("end = 8", 'end = "8 ms"', "time.end: should be a number"),
        ("end = 8", "end = nan", "time.end: should be a finite number"),
        ("step = 0.4", "step = 0,4", "Write decimals with a point"),
        ('"plane"', "“plane", "curly quotes"),
        ("[[2, 0, 0], [0, 2, 0]]", "[[2, 0]]", "three coordinates"),
        ('shape = "sphere"\nlevel = 1', 'file = "case.tom"', "does not exist. Did you mean 'case.toml'"),
        ("a = {", "t = {", "the name 't' is taken"),
        ("level = 1", "level = 12", " cells, which "),
        ("level = 1", "max_edge = 1e-9", " cells, which "),
        ("step = 0.4", "step = 1e-300", "limit of 10,000,000 steps"),
        ("degree = 2", "degree = 1000", "from 0 to 40"),
        (
            "[random]",
            "[random]" + "".join(f"\nv{i} = {{distribution = 'gamma', shape = 1}}" for i in range(30)),
            "modes",
        ),
    ],
)
def test_a_slip_gets_its_key_and_its_fix(old, new, message, case_file):
    case_file.write_text(TOML.replace(old, new))
    with pytest.raises(InputError, match=f"(?s)case.toml: .*{message}"):
        check(Case.load(case_file))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "open('case.toml')",
        "t.__class__",
        "x[0]",
        "(lambda: 1)()",
        "[i for i in (1, 2)]",
        "(y := 2)",
        "f'{t}'",
        "'text'",
        "sin(t, out=x)",
        "exp(t, x)",
        "1 << 99999999",
        "1j",
        "9**9**9**9",
        "9^9^9^9",
        "1" + "0" * 400,
        "(" * 500 + "t" + ")" * 500,
        "-" * 5000 + "t",
        "t*" * 5000 + "t",
        "t + " * 6000 + "t",
        "x > 0 & y > 0",
        "",
    ],
    ids=lambda text: text[:20],
)
def test_an_expression_is_only_arithmetic_of_bounded_size(text):
    with pytest.raises(InputError, match=r"boundary\[1\].data"):
        check(ball(0, SOFT | {"data": text}))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"sphere"', '"SPHERE"'),
        ('"sphere"', '" Sphere."'),
        ('"sphere"', '"\uff53\uff50\uff48\uff45\uff52\uff45"'),
        ('"dirichlet"', '"Soft"'),
        ('"uniform"', '"Uniform"'),
        ('"plane"', "“PLANE”"),
        ("end = 8", 'end\xa0=\xa0"8"'),
        ("level = 1", 'level = "1"'),
        ("-0.3", "\u22120.3"),
        (TOML, f"```toml{TOML}```\n"),
    ],
    ids=range(10),
)
def test_a_case_typed_another_way_is_the_same_case(old, new, case_file):
    clean = Case.load(case_file)
    case_file.write_text(TOML.replace(old, new), encoding="utf-8")
    assert Case.load(case_file) == clean


@pytest.mark.parametrize("word", ["rigid", "hard", "Sound hard", "NEUMANN"])
def test_a_rigid_wall_is_stored_as_neumann(word):
    assert ball(0, {"condition": word}).boundary[0].condition == "neumann"


def test_a_capital_that_makes_another_unit_is_refused():
    with pytest.raises(InputError, match="cannot be 'Mm'"):
        ball(mesh={"shape": "cube", "unit": "Mm"})


def test_any_escaped_file_name_survives_beside_other_strings():
    random = np.random.default_rng(0)
    for _ in range(300):
        name, other = ("".join(random.choice(list("an \"'#=é“\xa0"), 8)) for _ in range(2))
        text = f'm = {{ file = {json.dumps(name)}, group = {json.dumps(other, ensure_ascii=False)} }}  # "a\\b'
        assert parse_toml(text) == {"m": {"file": name, "group": other}}
    assert parse_toml(r'file = "new\12\" cone.stl"') == {"file": 'new/12" cone.stl'}


def test_a_stray_byte_spoils_no_other_letter():
    assert decode("Gehäuse ".encode() + "Tür".encode("cp1252")) == "Gehäuse Tür"


def test_dashes_and_the_case_of_a_group_do_not_matter():
    def solve(group, data):
        boundary = [SOFT | {"group": group, "data": data}, SOFT]
        return parbem.solve(ball(0, boundary, mesh={"shape": "cube", "level": 0})).probes.mean

    np.testing.assert_allclose(solve("TOP", "exp(\u2013(t \u2013 4)**2)"), solve("top", "exp(-(t - 4)**2)"), atol=1e-12)


@pytest.mark.slow
def test_long_series_and_long_chains_of_definitions_are_fine():
    define = {"d0": "+".join(["1e-3 * sin(t)"] * 1000)} | {f"d{i + 1}": f"(d{i} + d{i}) / 2" for i in range(300)}
    case = ball(0, SOFT | {"data": "d300"}, define=define, time={"end": 3, "step": 1})
    plain = case.replace(boundary=[SOFT | {"data": "sin(t)"}])
    np.testing.assert_allclose(parbem.solve(case).probes.mean, parbem.solve(plain).probes.mean, atol=1e-10)


def test_a_value_that_is_not_finite_gets_its_position_and_time():
    with pytest.raises(InputError, match=r"data is nan at \(0\.[5-9].*\), t = 2\.\d* s, a = "):
        parbem.solve(ball(1, SOFT | {"data": "where(t > 2, a * log(0.5 - x), 0)"}, random={"a": uniform(0, 1)}))


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"incident": plane("exp(-((t - 4) / 0.1)**2)")}, "signal reaches"),
        ({"boundary": [SOFT | {"data": "(x > 0.9) * sin(20 * t)"}]}, "data reaches 3."),
        ({"incident": plane("exp(-(t / 0.8)**2)")}, "already sounding"),
        ({"incident": plane("exp(-((t - 400) / 0.8)**2)")}, "No source sounds"),
        ({"probes": {"points": [[2, 0, 0], [0, 0.5, 0]]}}, "Probe 1 at (0, 0.5, 0) is inside"),
        ({"incident": [{"type": "point", "position": [0, 0, 0], "signal": "exp(-(t - 4)**2)"}]}, "inside a body"),
        (
            {
                "incident": [{"type": "point", "position": [1.01, 0, 0], "signal": "exp(-(t - 4)**2)"}],
                "format_version": 3,
            },
            "closer to",
        ),
        ({"mesh": as_mesh(cube(0).scaled(100))}, "Set mesh.unit"),
        ({"mesh": as_mesh(cube(0).scaled(0.3)) | {"unit": "mm"}}, 'Is mesh.unit = "mm" right'),
    ],
)
@pytest.mark.slow
def test_check_and_run_warn_alike(tables, warning, caplog):
    case = ball(2, **tables)
    assert warning in " ".join(check(case)["warnings"])
    if "mesh" not in tables:
        assert parbem.solve(case).summary["warnings"] == check(case)["warnings"] == caplog.messages


def test_a_valid_case_gets_no_warning():
    assert check(ball(2, SOFT | {"data": "exp(-1 / t**2)"}))["warnings"] == []


def test_a_run_that_cannot_fit_is_refused_with_what_would(monkeypatch, tmp_path):
    with pytest.raises(InputError, match="may use only 100 MB"):
        parbem.solve(ball(solver={"memory": "100 MB"}))
    monkeypatch.setattr("parbem.simulation.solving.available_memory", lambda team: 1e8)
    with pytest.raises(InputError, match=r"only 100 MB are available. It would fit with \d times .* chaos.degree"):
        parbem.solve(ball(2, absorbing("a"), random={"a": uniform(1, 2)}), tmp_path)


@pytest.mark.slow
def test_check_prints_only_json_and_estimates_the_memory(case_file):
    case_file.write_text(TOML.replace("level = 1", "level = 4").replace("step = 0.4", "step = 0.05"))
    estimated_sizes = json.loads(run_command("check", case_file, "--json", cwd=case_file.parent).stdout)
    assert (estimated_sizes["triangles"], estimated_sizes["steps"], estimated_sizes["modes"]) == (5120, 160, 3)
    assert run_command("run", case_file, cwd=case_file.parent).returncode == 0
    peak = json.loads((case_file.parent / "case.out/summary.json").read_text())["peak_memory_bytes"]
    assert estimated_sizes["memory_bytes"] == pytest.approx(peak, rel=0.3)


def test_check_describes_a_bare_mesh_in_its_own_unit():
    assert json.loads(run_command("check", "meshes/speaker.msh", "--json", cwd=ROOT).stdout)["volume"] == pytest.approx(
        1.44e7
    )
    assert "'Driver', tag 1: 32 cells" in run_command("check", "meshes/speaker.msh", cwd=ROOT).stdout


def test_a_stored_case_opens_whatever_a_new_one_is_refused_for():
    keys = {"random": {"a": {"distribution": "lognormal", "mu": 0, "sigma": 9}}, "define": {"huge": 1e200}}
    assert ball(format_version=3, **keys).define == {"huge": 1e200}
    for table, entries in keys.items():
        with pytest.raises(parbem.InputError, match=f"{table}.* to compute with"):
            ball(**{table: entries})
