"""The readers on the public benchmark files."""

import csv
from dataclasses import replace

import pytest

from jaxsched.formats import load
from jaxsched.formats.catalogue import benchmarks


def unnamed(source):
    return replace(load(source), name="", notes={})


def test_every_dialect_of_mk01_is_mk01(data):
    expected = unnamed(data / "fjsp/brandimarte/Mk01.fjs")
    assert (len(expected.jobs), len(expected.machines), expected.operation_count) == (10, 6, 55)
    assert expected.jobs[0].operations[0].times == {"M1": 5, "M3": 4}
    assert [unnamed(path) for path in data.glob("dialects/mk01_*")] == [expected] * 7
    wide = load(data / "dialects/mk06_header_15_machines.txt")
    assert len(wide.machines) == 15 and wide.jobs == load(data / "fjsp/brandimarte/Mk06.fjs").jobs


@pytest.mark.parametrize(
    ("size", "file"), [("4x5", "1"), ("8x8", "8x8"), ("10x10", "3"), ("15x10", "4")]
)
def test_bundled_kacem_instances_equal_the_public_files(data, size, file):
    assert unnamed(f"kacem-{size}") == unnamed(data / f"fjsp/kacem/Kacem{file}.fjs")


def test_all_cell_files_load_with_their_irregularities(data):
    shops = {int(path.stem[5:]): load(path) for path in data.glob("cell/*/*.csv")}
    assert sorted(shops) == list(range(1, 44))
    changing = {
        (number, job.name)
        for number, shop in shops.items()
        for job in shop.jobs
        if any(step.family for step in job.operations)
    }
    assert changing == {(28, "J30"), (32, "J33"), (32, "J35")}
    factory = shops[43]
    assert (len(factory.jobs), len(factory.machines), factory.operation_count) == (58, 41, 269)
    assert factory.jobs[0].operations[0].times == {"M10": 0.15, "M11": 0.15}
    assert factory.notes["nadir"] == {"makespan": 4450.05, "total_tardiness": 58430.56}
    assert len(shops[36].machines) == 30


def test_job_shops_and_setup_files_load(data):
    shops = {path.stem: load(path) for path in data.glob("jobshop/orlib/*")}
    assert [shops[name].operation_count for name in sorted(shops)] == [36, 100, 50, 150, 225]
    assert [step.times for step in shops["ft06"].jobs[0].operations[:2]] == [{"M3": 1}, {"M1": 3}]
    setups = load(data / "fjsp_sdst/by_operation/Fattahi_setup_11.fjs").machines[0].family_setup
    assert (setups["J1.1"]["J2.1"], setups["J2.1"]["J1.1"]) == (11, 15)


def test_taillard_times_follow_from_their_seed(data):
    seed, expected = 873654221, []
    for _ in range(100):
        seed = 16807 * seed % (2**31 - 1)
        expected.append(1 + 99 * seed // (2**31 - 1))
    jobs = load(data / "flowshop/ta001.fsp").jobs
    assert [job.times[machine] for machine in range(5) for job in jobs] == expected


def test_the_registry_agrees_with_the_published_bounds(data):
    with open(data / "fjsp/bounds.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"] != "Kacem8x8"]
    for row in rows:
        notes = benchmarks()[row["instance"].lower()].notes
        bounds = notes["lower_bound_makespan"], notes["best_known_makespan"]
        assert bounds == (int(row["lower"]), int(row["upper"]))
    assert len(rows) == 126


def test_the_files_of_variants_are_recognised(data):
    for name, rows in (("workers/Kacem3.fjs", 30), ("vehicles/Mk10.dat", 240)):
        shop = load(data / "variants" / name)
        assert shop == load(data / "variants" / name, format=name.split("/")[0])
        assert shop.operation_count == rows and (shop.resources or shop.vehicles)
    assert len(load(data / "variants/tariff/Data_p90.txt").machines) == 40
    with pytest.warns(UserWarning, match="--format vehicles"):
        assert load(data / "variants/vehicles/EX11.dat").family_setup


def test_the_files_of_lines_and_fuzzy_times_are_recognised(data):
    folder = data / "variants"
    no_wait = load(folder / "nowait-flowshop/tfs001.txt", buffers="no-wait")
    distributed = load(folder / "distributed-flowshop/Ta001_2.txt")
    assert no_wait.jobs == distributed.jobs == load(data / "flowshop/ta001.fsp").jobs
    assert (no_wait.buffers, distributed.factories) == ("no-wait", 2)
    hybrid = load(folder / "hybrid-flowshop/hfs0011.txt")
    assert hybrid.jobs[0].operations[1].times == {"M4": 50, "M5": 50, "M6": 50}
    remanu = load(folder / "fuzzy/remanu01.txt", fuzzy_maximum="ranking")
    assert remanu.jobs[0].operations[0].scenario_times == {"M2": (5, 6, 7)}
    lei = load(folder / "fuzzy/lei1.xlsx", operations=4, fuzzy_maximum="ranking")
    assert (len(lei.jobs), len(lei.machines)) == (10, 10)
    assert lei.jobs[0].operations[0].scenario_times["M2"] == (4, 7, 9)
