"""Damaged text files give an InputError and nothing else."""

import contextlib
import random
import re

import pandas as pd
import pytest

from mse.errors import InputError
from mse.importers.ices.long_frame import is_long_frame, read_long_frame
from mse.importers.ices.lowestoft.folder import is_lowestoft, read_lowestoft
from tests.importers.ices.small_stock import SURVEYS, TABLES, headed, long_frame, lowestoft, write_stock

WORDS = [
    *(
        "",
        "0",
        "-1",
        "1",
        "2",
        "3",
        "5",
        "300",
        "2003",
        "2999",
        "1e308",
        "1e-320",
        "1e999",
        "9" * 5000,
        "0.5",
    ),
    *(
        "NA",
        "nan",
        "Inf",
        "#",
        '"',
        "\n",
        "\n\n",
        ",",
        ";",
        "\t",
        "\0",
        "²",
        "٣",
        "+",
        "..",
        "/",
        "all",
        "1,5",
    ),
]
FILES = {
    "survey.dat": SURVEYS,
    "ssb.txt": "Larvae\n1 9 2\n'YEAR' 'VPA' 'SSB'\n2001 1 4.5\n2002 1 5\n",
    "index.txt": "Made up\n1\ncn.dat\ncw.dat\nsw.dat\nlf.dat\ncontrol.txt\n",
    "control.txt": "Forecast\n3\n2 3\n",
    "caton.txt": lowestoft([[5]] * 5, form=5),
    "lf.dat": lowestoft([0.2, 0.7, 1, 1, 1], ages=range(1, 6), form=2),
    "cn.dat": lowestoft([[9, 8, 7, 6, 5]] * 5, ages=range(1, 6)),
    "natage.csv": headed(TABLES["numbers"]),
    "summary.csv": headed([[10, 20, 0.3]] * 5, "Year,Rec,SSB,Fbar"),
}
FRAME = pd.DataFrame(
    long_frame({"stock.n": TABLES["numbers"], "harvest": TABLES["f"]}, unit="F", iter=1)
).to_csv()


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rng.choice([r"([ ,\n])", r"([ ,\n])", r"(?<=\n)"]), text)
        at = rng.randrange(len(parts) if rng.random() < 0.5 else min(len(parts), 24))
        edits = [[rng.choice(WORDS)], [rng.choice(WORDS)], [], [parts[at]] * 2, [rng.choice(parts)]]
        text = "".join([*parts[:at], *rng.choice(edits), *parts[at + 1 :] * (rng.random() > 0.1)])
    return text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))[: rng.choice([None] * 9 + [-1])]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [100, pytest.param(3000, marks=pytest.mark.slow)])
def test_only_input_errors_come_out(tmp_path, count):
    rng, read = random.Random(count), 0
    write_stock(tmp_path, without=["numbers"])
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    assert len(read_lowestoft(tmp_path, "stock").surveys) == 3
    files = sorted(tmp_path.iterdir())
    (frame := tmp_path / "frame" / "stock.csv").parent.mkdir()
    for _ in range(count):
        path = rng.choice(files)
        whole = path.read_text()
        path.write_bytes(damaged(whole, rng))
        frame.write_bytes(damaged(FRAME, rng))
        with contextlib.suppress(InputError):
            read += is_lowestoft(tmp_path) and bool(read_lowestoft(tmp_path, "stock"))
        with contextlib.suppress(InputError):
            read += is_long_frame(frame) and bool(read_long_frame(frame, "stock"))
        path.write_text(whole)
    assert 0 < read < count
