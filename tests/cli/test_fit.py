import numpy as np


def records(samples):
    return (samples / "obs.txt").read_text().splitlines()[-12:]


def test_the_page_shows_the_whole_fit(cli, samples):
    done = cli("fit", samples / "obs.txt")
    assert done.returncode == 0
    for words in ("start: Gauss", "± 1σ", "nbody", "Fitted to 12 observations", "reduced χ²"):
        assert words in done.stdout


def test_a_dropped_row_is_shown_with_its_station(cli, samples):
    lines = records(samples)
    lines[5] = lines[5][:48] + f"{(int(lines[5][48:50]) + 2) % 60:02d}" + lines[5][50:]
    page = cli("fit", "-", stdin="\n".join(lines)).stdout
    assert page.count("outlier, ") == 1
    assert "Fitted to 11 observations" in page
    (station,) = [
        x.split() for x in page.split("Stations")[1].splitlines() if x[:3] == lines[5][77:]
    ]
    assert station[2] == "1"


def test_the_json_serves_as_a_start_and_for_an_ephemeris(cli, samples, tmp_path):
    orbit = tmp_path / "orbit.json"
    assert cli("fit", samples / "obs.txt", "--format", "json", "--output", orbit).returncode == 0
    (again,) = cli.records("fit", samples / "obs.txt", "--start", orbit)
    best = again["solutions"][0]
    assert (best["trace"][0]["kind"], np.shape(best["covariance"])) == ("start: given", (6, 6))
    assert all(row["delta_au"] > 0 and row["r_au"] > 0 for row in best["residuals"])
    places = cli.records("ephem", orbit, "--at", samples / "obs.txt")
    for place, row in zip(places, best["residuals"], strict=True):
        assert abs(place["ra_arcsec"] - row["ra_arcsec"]) < 0.02


def test_one_position_fails_with_the_reason(cli, samples):
    done = cli("fit", "-", stdin=records(samples)[0])
    assert done.returncode == 1
    assert "two different times" in done.stderr
