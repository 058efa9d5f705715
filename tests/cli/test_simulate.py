import csv

import pytest

QUICK = ("simulate", "--uses", 100, "--trials", 3000, "--seed", 1, "--workers", 1)


def test_one_point_has_the_demos_keys(cli):
    report = cli(*QUICK, "--json").json
    assert report.keys() >= {"engine", "design", "measured_rate_bits", "covert", "willie"}
    assert report["measured_rate_bits"] == pytest.approx(report["design"]["rate_bits"], abs=0.02)


def test_a_sweep_writes_a_row_for_each_point_and_carries_on_past_infeasible_ones(cli, tmp_path):
    sweeps = ("--sweep", "willie-snr-db=-30:0:15", "--sweep", "scale=free,fixed")
    ran = cli(*QUICK, *sweeps, "--bob-snr-db", 10, "--out", tmp_path)
    assert ran.code == 0
    with (tmp_path / "results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["willie_snr_db"] for row in rows] == ["-30", "-30", "-15", "-15", "0", "0"]
    assert "too loud" in rows[-1]["infeasible"]
    for row in rows[:3]:
        assert float(row["rate_bits"]) == pytest.approx(float(row["promised_rate_bits"]), abs=0.02)
        assert (
            float(row["error_sum_low"])
            <= float(row["predicted_error_sum"])
            <= float(row["error_sum_high"])
        )
    assert (tmp_path / "report.png").exists()


def test_the_modems_waterfall(cli, tmp_path):
    frames = (
        "simulate",
        "--measure",
        "frames",
        "--trials",
        20,
        "--seed",
        1,
        "--workers",
        1,
        "--json",
    )
    starved, fed = cli(*frames, "--sweep", "overdrive-db=-6,0", "--out", tmp_path).json["points"]
    assert (starved["frame_error_rate"]["value"], fed["frame_error_rate"]["value"]) == (1, 0)
    assert fed["message_error_rate"]["high"] == pytest.approx(1 - 0.005 ** (1 / 20))
    assert fed["delivered_rate_bits"] == pytest.approx(800 / fed["burst"]["uses"])
    faded = cli(*frames, "--fading", "rayleigh", "--bob-snr-db", 22, "--trials", 8).json
    assert 0 < faded["held_back"] < 8
    assert faded["message_error_rate"]["value"] == 0


def test_it_stops_at_a_verdict(cli):
    ran = cli(
        *QUICK, "--json", "--uses", 10_000, "--trials", 1e9, "--overdrive-db", 6, "--until-verdict"
    )
    assert (ran.code, ran.json["covert"]) == (1, False)
    assert ran.json["trials"] < 2000


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (("--sweep", "colour=1"), "bob_snr_db"),
        (("--sweep", "epsilon"), "values"),
        (("--sweep", "epsilon=0.1,nan"), "number"),
        (("--sweep", "epsilon=0.1,2"), "epsilon"),
        (("--sweep", "uses=9:1:1"), "toward"),
        (("--sweep", "uses=1:1e18:1"), "limit"),
        (("--sweep", "uses=1:200:1", "--sweep", "bob_snr_db=0:99:1"), "limit"),
        (("--sweep", "margin_db=1,2"), "no effect"),
        (("--measure", "frames"), "uses has no effect"),
        (("--workers", 0), "workers"),
        (("--scheduler", "tcp://127.0.0.1:1"), "not both"),
        (("--confidence", 1), "confidence"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, more, cause):
    ran = cli(*QUICK, *more)
    assert ran.code == 2
    assert cause in ran.err
