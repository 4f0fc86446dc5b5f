import base64
import csv
import re
import zlib
from html.parser import HTMLParser

import pytest

CAMEL = """var x >= -3, <= 3; var y >= -2, <= 2;
minimize f: (4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2 + 0.01*x;"""


def test_minima_are_distinct_ordered_and_count_every_chain(spfw):
    (spfw.folder / "m.mod").write_text(CAMEL)
    words = "m.mod --chains 300 --k-sto 0"
    result = spfw.solve(f"{words} --minima 10")
    minima = result["minima"]
    assert len(minima) == 6  # The six-hump camel.
    assert [m["objective"] for m in minima] == sorted(m["objective"] for m in minima)
    assert (minima[0]["x"], minima[0]["objective"]) == (result["x"], result["objective"])
    assert sum(m["chains"] for m in minima) == 300
    assert spfw.solve(f"{words} --minima 3 --wave 7")["minima"] == minima[:3]
    assert len(spfw.run(f"solve {words} --minima 2").stdout.split("minimum")[-1].splitlines()) == 3


def test_chains_still_on_their_way_are_no_minima_of_their_own(spfw):
    (spfw.folder / "m.mod").write_text(CAMEL)
    minima = spfw.solve("m.mod --method spfw --chains 500 --minima 2")["minima"]
    assert [round(m["x"][1], 1) for m in minima] == [0.7, -0.7]


def test_each_chain_has_a_row_in_the_model_s_own_sense(spfw):
    (spfw.folder / "m.mod").write_text(CAMEL.replace("minimize", "maximize"))
    result = spfw.solve(
        "m.mod --chains 12 --wave 5 --seed 4 --a-hat 1,2 --k-sto 0,3 --chains-csv c.csv"
    )
    rows = list(csv.DictReader((spfw.folder / "c.csv").read_text().splitlines()))
    assert [int(row["chain"]) for row in rows] == list(range(12))
    assert {(row["seed"], row["a_hat"], row["k_sto"]) for row in rows} == {
        ("4", a, k) for a in "12" for k in "03"
    }
    assert max(float(row["objective"]) for row in rows) == pytest.approx(result["objective"])
    assert max(int(row["iterations"]) for row in rows) == result["iterations"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_keeps_names_as_text(spfw):
    name = "<script>&'"
    (spfw.folder / "m.mod").write_text(
        f"""set S := {{"{name}", "b"}}; var x{{S}} >= -2;
        minimize f: sum{{i in S}} (x[i]^2 - cos(5*x[i])); c: sum{{i in S}} x[i] >= 1;"""
    )
    spfw.solve("m.mod --report r.html --minima 2")
    page = Page(spfw.folder / "r.html")
    assert "<script>&" in page.text
    assert "script" not in [tag for tag, _ in page.tags]
    for title in ("Landscape", "against time", "Spread", "Success by", "distinct minima"):
        assert title in page.text
    (link,) = [a[key] for _, a in page.tags for key in ("href", "src") if key in a]
    png = base64.b64decode(link.removeprefix("data:image/png;base64,"), validate=True)
    assert len(zlib.decompress(png[png.index(b"IDAT") + 4 :])) == 320 * (1 + 3 * 320)


@pytest.mark.parametrize(
    ("model", "code"),
    [
        ("var x{1..2} = 1; var y{1..2} >= 3, <= 3; minimize f: y[1];", 0),
        ("var x >= -1, <= 1; var y >= 0, <= 1; minimize f: 1e300*sqrt(x) + y; c: x = y;", 0),
        ("var x >= 0; var y >= 0; minimize f: x; c: x + y <= -1;", 1),
    ],
)
def test_a_degenerate_search_still_has_a_sound_report(spfw, model, code):
    (spfw.folder / "m.mod").write_text(model)
    result = spfw.solve("m.mod --report r.html", code)
    page = (spfw.folder / "r.html").read_text()
    assert result["status"] in page
    assert not re.search(r"\b(nan|inf)\b", re.sub("base64,[^>]*", "", page))
