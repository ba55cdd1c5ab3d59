"""Opening R files, and finding the stock in them."""

import contextlib
import gzip
import os
import random
import shutil
import subprocess

import numpy as np
import pytest

from mse.errors import InputError
from mse.importers.ices.from_r import is_r_file
from mse.importers.ices.rfiles import parsing, unpacking
from tests.importers.ices.r_samples import (
    NUMBERS,
    YEARS,
    altrep,
    function,
    indices,
    pair,
    read,
    sam_fit,
    stock,
)
from tests.importers.ices.r_writer import PACK, R, Written, fllist, ints, s4, save_rds, save_workspace


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("compress", list(PACK))
def test_every_way_of_saving_gives_the_same_stock(tmp_path, compress, version):
    alone = save_rds(tmp_path / "no suffix", stock(), compress, version)
    among = save_workspace(tmp_path / "misnamed.rds", {"n": 3, "stk": stock()}, compress, version)
    for path in (alone, among):
        assert is_r_file(path)
        assert (read(path)[0].numbers[0, :, 0] == NUMBERS).all()


def test_other_files_are_not_taken_for_r_files(tmp_path):
    for number, content in enumerate([b"", b"X\n1\n", b"A\n1 2\n", b"BZh", gzip.compress(b"#V3.30")]):
        (path := tmp_path / f"{number}.dat").write_bytes(content)
        assert not is_r_file(path)
    (tmp_path / "broken.RDS").touch()
    assert is_r_file(tmp_path / "broken.RDS")


def test_code_is_stepped_over_and_the_names_first_met_in_it_are_kept(tmp_path):
    model = s4("FLom", {"projection": function(), "stock": stock()})
    seen = s4("FLoem", {"observations": {"stk": stock({"m": 9}), "idx": indices()}})
    tables, surveys = read(save_workspace(tmp_path / "om.RData", {"om": model, "oem": seen}))
    assert tables.natural_mortality[0, 0, 0].tolist() == [0.4, 0.3, 0.2]
    assert tables.units["numbers"] == "1000"
    assert [survey.name for survey in surveys] == ["spring"]
    assert "only its stock is read" in tables.findings[0].text
    run = read(save_rds(tmp_path / "run.rds", s4("FLmse", {"om": model})))[0]
    assert any(finding.warns and "simulated" in finding.text for finding in run.findings)


def test_sequences_and_labels_that_r_has_not_spelt_out(tmp_path):
    saved = stock()
    years = altrep("deferred_string", pair(altrep("compact_intseq", [4.0, 2001, 1]), 0))
    saved.attributes["stock.n"].attributes["dimnames"]["year"] = years
    saved.attributes["name"] = altrep("wrap_string", ("Sølv", [0, 0]))
    objects = {"huge": altrep("compact_realseq", [1e15, 1, 1]), "other": altrep("vroom_chr", 1), "stk": saved}
    tables = read(save_workspace(tmp_path / "a.rda", objects))[0]
    assert (tables.years, tables.name, tables.findings) == (YEARS, "Sølv", [])


def test_a_workspace_of_thousands_of_objects(tmp_path):
    objects = {f"x{number}": number for number in range(2000)} | {"stk": stock()}
    assert read(save_workspace(tmp_path / "a.rda", objects))[0].name == "stk"


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_what_r_itself_writes(tmp_path):
    save_rds(tmp_path / "stk.rds", stock())
    script = """
        e <- new.env(); e$e <- e; e$z <- c(1i, NA); e$r <- as.raw(0:3); e$s <- as.character(1:3)
        code <- compiler::cmpfun(function(m, ...) { for (i in 1:3) m <- sapply(m, function(x) x + x); m })
        all <- list(e, code, sum, y ~ x, asNamespace("stats"), 1:10, "a \\"b\\"\\n", readRDS("stk.rds"))
        save(all, file = "1", version = 2); save(all, file = "2", ascii = TRUE); saveRDS(all, "3", ascii = NA)
        writeBin(serialize(all, NULL, xdr = FALSE), "4")
    """
    (tmp_path / "save.R").write_text(script)
    subprocess.run(["Rscript", "save.R"], cwd=tmp_path, check=True)
    for name in "1234":
        tables = read(tmp_path / name)[0]
        assert (tables.numbers[0, :, 0] == NUMBERS).all()
        assert tables.landed_numbers is None


@pytest.fixture
def several(tmp_path):
    objects = {
        "stocks": fllist(
            "FLStocks", {"cod": stock({"m": 1}), "sole": stock({"m": 2, "catch.n": 1}, name="Sole in 7e")}
        ),
        "old": {"cod": stock({"m": 3}), "fit": sam_fit()},
        "unnamed": (stock({"m": 4}), stock({"m": 5})),
        "idx": indices(),
    }
    return save_workspace(tmp_path / "all.RData", objects)


@pytest.mark.parametrize(
    ("wanted", "m"),
    [("stocks$cod", 1), ("sole", 2), ("Sole in 7e", 2), ("old$cod", 3), ("fit", 0.4), ("unnamed$2", 5)],
)
def test_one_of_several_stocks_is_chosen_by_name(several, wanted, m):
    assert read(several, wanted)[0].natural_mortality[0, 0, 0, 0] == m


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        (None, "6 stocks; choose with --object from 'stocks$cod' (FLStock), sole (FLStock), 'old$cod'"),
        (
            "cod",
            "2 stocks called 'cod'; choose with --object from 'stocks$cod' (FLStock), 'old$cod' (FLStock)",
        ),
        ("hake", "no stock called 'hake'; it holds 'stocks$cod' (FLStock), sole"),
    ],
)
def test_the_error_lists_the_stocks(several, wanted, message):
    with pytest.raises(InputError, match=r"^all\.RData: ") as error:
        read(several, wanted)
    assert message in str(error.value)


def test_indices_go_only_with_the_stock_that_they_belong_to(tmp_path, several):
    tables, surveys = read(several, "sole")
    assert not surveys
    assert "indices are left out" in tables.findings[0].text
    stocks = {"cod": stock(), "sole": stock({"catch.n": 1})}
    by_stock = {name: {"stk": stocks[name], "idx": indices(name)} for name in stocks}
    by_kind = {"stks": stocks, "idx": {name: indices(name) for name in stocks}}
    by_name = stocks | {f"{name}.tun": indices(name) for name in stocks}
    before_and_after = {"input": stock({"stock.n": np.nan}), "sole": stock(), "idx": indices("sole")}
    for objects in (by_stock, by_kind, by_name, before_and_after):
        tables, surveys = read(save_workspace(tmp_path / "a.rda", objects), "sole")
        assert [survey.name for survey in surveys] == [survey.name for survey in tables.surveys] == ["sole"]
    one_has_none = {"cod": by_stock["cod"], "sole": {"stk": stocks["sole"]}}
    assert not read(save_workspace(tmp_path / "a.rda", one_has_none), "sole")[1]


def test_an_index_saved_twice_counts_once(tmp_path):
    tables, surveys = read(save_workspace(tmp_path / "a.rda", {"idx": indices(), "copy": indices()}))
    assert (tables, len(surveys)) == (None, 1)


def long_frame():
    slot = R([2, 2, 1, 1], {"levels": ["m", "catch.n"], "class": "factor"})
    columns = {"slot": slot, "age": ["1", "2", "1", "2"], "year": [2001] * 4, "data": [7, np.nan, 0.3, 0.2]}
    return R(columns, {"class": "data.frame"})


def test_a_long_data_frame_is_read_unless_there_is_a_stock_beside_it(tmp_path):
    tables = read(save_rds(tmp_path / "a.rds", long_frame()))[0]
    np.testing.assert_equal(tables.catch_numbers[0, 0, 0], [7, np.nan])
    assert tables.natural_mortality[0, 0, 0].tolist() == [0.3, 0.2]
    assert read(save_workspace(tmp_path / "a.rda", {"df": long_frame(), "stk": stock()}))[0].years == YEARS


def test_a_file_without_a_stock_says_what_it_holds(tmp_path):
    with pytest.raises(InputError, match=r"no FLStock.*only n, fit \(a4aFitSA\); add the fit to its FLStock"):
        read(save_workspace(tmp_path / "a.rda", {"n": 1, "fit": s4("a4aFitSA", {})}))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"year,catch\n", "not a file that R's save"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
        (b"\x28\xb5\x2f\xfd....", "zstd"),
        (b"BZh91AY", "cut short or damaged"),
    ],
)
def test_what_is_not_an_r_file(tmp_path, content, cause):
    (path := tmp_path / "a.rds").write_bytes(content)
    with pytest.raises(InputError, match=f"^a.rds: .*{cause}"):
        read(path)


@pytest.mark.parametrize("compress", list(PACK))
def test_a_file_that_unpacks_past_the_limit_is_refused_before_its_end(tmp_path, monkeypatch, compress):
    monkeypatch.setattr(unpacking, "MAX_R_BYTES", 5000)
    monkeypatch.setattr(unpacking, "_CHUNK", 1000)
    path = save_rds(tmp_path / "a.rds", np.zeros(50_000), compress)
    path.write_bytes(path.read_bytes()[:-4])  # reading to the end would find it damaged
    with pytest.raises(InputError, match="more than the limit of 5,000 bytes"):
        read(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *[(ints(kind, 2**31 - 1), "damaged") for kind in (9, 13, 14, 16, 19, 24)],
        (ints(14, -5), "damaged"),
        (ints(255, 0), "damaged"),
        (ints(21, 2**31 - 1, 254, 2**31 - 1), "damaged"),
        (ints(19, 1) * 5000 + ints(254), "deeper than the limit"),
        (ints(21, 0) * 5000, "too deeply"),
        (ints(19, 1001) + ints(254) * 1001, "limit of 1,000 R objects"),
        (ints(16, 1001) + ints(9, 0) * 1001, "limit of 1,000 pieces of text"),
    ],
    ids=lambda value: value[:8].hex() if isinstance(value, bytes) else value,
)
def test_absurd_lengths_and_nesting(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(parsing, "MAX_R_OBJECTS", 1000)
    monkeypatch.setattr(parsing, "MAX_R_WORDS", 1000)
    with pytest.raises(InputError, match=cause):
        read(save_rds(tmp_path / "a.rds", Written(content)))


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(content))
        small = rng.choice([-1, 0, 1, 2, 3, 10, 13, 14, 16, 19, 254, 255, 2**31 - 1, -(2**31)])
        match rng.randrange(5):
            case 0:
                content[at] = rng.randrange(256)
            case 1:
                content[at] ^= 1 << rng.randrange(8)
            case 2:
                content[at : at + 4] = ints(small)
            case 3:
                content[at : at + 2] = rng.choice([b"\x7f\xf0", b"\xff\xf0", b"\x7f\xe0", b"\0\0"])
            case 4:
                del content[at + 1 : at + rng.choice([2, 5, 9, 10**6])]
    return bytes(content)


WRONG = [
    None,
    "a",
    -1,
    0.5,
    1e300,
    np.inf,
    np.nan,
    np.zeros(0),
    np.ones((2, 2)),
    np.ones((4, 3, 2)),
    (),
    {"a": 1},
]


def parts_of(value):
    """Each place at which one part of an R object can be swapped for another."""
    for holder in (value.value, value.attributes) if isinstance(value, R) else (value,):
        if isinstance(holder, dict):
            for key, part in holder.items():
                yield holder, key
                yield from parts_of(part)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [stock, sam_fit, indices, long_frame])
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, make):
    rng, path, refused = random.Random(0), tmp_path / "a.rds", 0
    whole = save_rds(path, make(), None).read_bytes()
    rounds = int(os.environ.get("FUZZ_ROUNDS", 40))
    for _ in range(rounds):
        path.write_bytes(mutated(whole, rng))
        try:
            read(path)
        except InputError as error:
            refused += 1
            assert "a.rds: " in str(error)
        value = make()
        for holder, key in rng.sample(list(parts_of(value)), rng.choice([1, 1, 2])):
            holder[key] = rng.choice(WRONG)
        with contextlib.suppress(InputError):
            read(save_rds(path, value, None))
    assert 0 < refused < rounds
