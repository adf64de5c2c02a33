"""Resources, vehicles, factories and tariffs in files."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import jaxsched
from jaxsched import InputError, Mode, Resource, Tariff, Vehicles, generators, load
from tests.shops import random_schedule, shop_with_modes, with_variants

pytestmark = pytest.mark.filterwarnings("ignore:.*a time of 0")
SAMPLES = Path(__file__).parents[1] / "samples"
WORKERS = "2 2 2\n1 2 1 2 1 4 2 6 2 1 2 5\n1 1 2 1 1 3\n"
VEHICLES = "2 2\n2 1 1 4 1 2 5\n1 1 2 3\n0 1 2\n3 0 4.5\n5 6 0\n"
PLAIN = "2 2\n2 1 1 4 1 2 5\n1 1 2 3\n"


def everything(seed, **settings):
    return with_variants(shop_with_modes(seed, **settings), seed, **settings)


def test_a_time_depends_on_the_worker(read):
    shop = read(WORKERS)
    assert shop.resources == (Resource("W1"), Resource("W2"))
    modes = Mode("M1", 4, uses=["W1"]), Mode("M1", 6, uses=["W2"]), Mode("M2", 5, uses=["W2"])
    assert shop.jobs[0].operations[0].modes == modes


def test_travel_times_begin_with_the_station(read):
    shop = read(VEHICLES)
    assert shop.vehicles == Vehicles(2, "station")
    assert shop.transport["M1"] == {"station": 3, "M2": 4.5}
    assert read(VEHICLES, vehicles=3).vehicles.count == 3


def test_travel_times_that_could_be_setups_are_setups_with_a_note(read):
    text = VEHICLES.replace("2 2\n", "3 2\n1 1 1 7\n", 1)
    with pytest.warns(UserWarning, match="--format vehicles"):
        assert read(text) == read(text, format="fjs")
    assert read(text, format="fjs").family_setup["J2"]["J3"] == 4.5
    assert read(text, vehicles=2) == read(text, format="vehicles")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WORKERS.replace("1 1 3", "1 3 3"), {}, "line 3, job 2: unknown worker 3"),
        (WORKERS.replace("4 2 6", "4 1 6"), {}, "worker 1 is repeated on machine 1"),
        (PLAIN, {"format": "workers"}, "line 1: expected the header `jobs machines workers`"),
        (VEHICLES[:-6], {"format": "vehicles"}, "travel row 3: the file ends early"),
        (PLAIN, {"format": "tariff"}, "give Data_p<i>.txt"),
        (PLAIN, {"vehicles": 2}, "--vehicles: the shop has no station"),
        (PLAIN, {"factories": 10**6}, "--factories: too many machines"),
        ("2 3\n1 2\n3 4\n5 6\n", {"operators": 2}, "flow shop does not support operators"),
    ],
)
def test_bad_input_is_named(refusal, text, options, message):
    assert message in refusal(text, **options)


def test_a_tariff_is_three_files(file):
    times, rates = file("3.0e+00\n2\n", "Data_p7.txt"), file("1\n4\n", "Data_e7.txt")
    with pytest.raises(InputError, match=r"needs Data_c7\.txt beside it"):
        load(times)
    file("6\nx\n", "Data_c7.txt")
    with pytest.raises(InputError, match=r"Data_c7\.txt.*line 2: expected a number"):
        load(times)
    file("6\n5\n0\n2\n", "Data_c7.txt")
    shop = load(times)
    assert shop.tariff == Tariff([6, 5, 0, 2]) and [m.power for m in shop.machines] == [1, 4]
    assert (shop.jobs[0].operations[0].times, shop.jobs[0].deadline) == ({"M1": 3, "M2": 3}, 4)
    with pytest.raises(InputError, match=r"give Data_p7\.txt"):
        load(rates)


def test_factories_have_their_own_operators_and_share_the_vehicles(read):
    with pytest.warns(jaxsched.ReadingNote, match="share the vehicles"):
        shop = read(VEHICLES, operators=3, factories=2)
    assert shop.resources == (Resource("F1-operator", 3), Resource("F2-operator", 3))
    assert shop.jobs[1].operations[0].modes[1] == Mode("F2-M2", 3, uses=["F2-operator"])
    assert shop.transport["F1-M1"] == {"station": 3, "F1-M2": 4.5, "F2-M1": 4, "F2-M2": 5}
    assert read(PLAIN, factories=2).jobs[1].operations[0].times == {"F1-M2": 3, "F2-M2": 3}


@pytest.mark.parametrize("seed", range(3))
def test_a_file_keeps_each_variant_or_names_it(tmp_path, seed):
    shop = replace(everything(seed, step=0.1), waiting=[None, False, True][seed])
    for name in ("shop.json", "shop.xlsx"):
        assert jaxsched.save(shop, tmp_path / name) == ()
        copy = load(tmp_path / name)
        assert replace(copy, name=shop.name) == shop
    for name in ("shop.csv", "shop.fjs"):
        lost = jaxsched.save(shop, tmp_path / name)
        assert {"resources", "uses", "vehicles", "factories", "tariff"} <= set(lost)


def test_the_stretches_of_a_tariff_may_differ():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"job": ["a"], "operation": [1], "machine": ["saw"], "time": [2]})
    prices = pandas.DataFrame({"Duration": [3, 1.5], "Price": [0.1, 0.3]})
    assert load({"work": table, "Tariff": prices}).tariff == Tariff([0.1, 0.1, 0.3], 1.5)


@pytest.mark.parametrize(
    ("name", "dates"),
    [("plan.csv", {}), ("plan.xlsx", {}), ("plan.xlsx", {"start": "2027-01-04 06:00"})],
)
def test_an_exported_plan_reads_back_and_holds(cli, tmp_path, name, dates):
    shop = replace(everything(1, step=0.1), time_unit="seconds", **dates)
    schedule, plan = random_schedule(shop, 1), tmp_path / name
    jaxsched.save(shop, tmp_path / "shop.json")
    jaxsched.save_schedule(shop, schedule, plan)
    trips = [jaxsched.Solution((), s).trips for s in (schedule, jaxsched.load_schedule(shop, plan))]
    assert trips[0] and trips[1] == [pytest.approx(trip) for trip in trips[0]]
    assert cli("check", tmp_path / "shop.json", "--plan", plan)[:2] == (
        0,
        f"{plan}: ok, it holds\n",
    )


def test_a_plan_without_trips_is_told_so_and_can_be_given_some(cli, file, tmp_path):
    plan = file("job,operation,machine,start,end\nJ1,1,M1,1,5\nJ1,2,M2,9,14\nJ2,1,M2,2,5", "p.csv")
    shop, mended = file(VEHICLES), tmp_path / "mended.csv"
    out = cli("check", shop, "--plan", plan, "--shift-right", mended)[1]
    assert out.count("no trip") == 1 and "ends at 14.5" in out
    assert cli("check", shop, "--plan", mended)[0] == 0


def test_a_plan_may_name_the_worker_in_place_of_the_mode(read, file):
    rows = "job,operation,machine,start,end,uses,mode\nJ1,1,M1,0,6,W2,{}\nJ2,1,M2,0,3,W1,\n"
    shop = read(WORKERS)
    assert jaxsched.load_schedule(shop, file(rows.format(""), "p.csv"))[0].details == {"mode": 2}
    with pytest.raises(InputError, match="'W2' is mode 2, but the row has mode 1"):
        jaxsched.load_schedule(shop, file(rows.format(1), "p.csv"))


def test_the_frozen_samples_open(cli):
    result = jaxsched.load_result(SAMPLES / "shop-variants-result-v1.json")
    assert jaxsched.check_result(result) == ()
    for name in ("shop-variants-instance-v1.json", "shop-variants-workbook-v1.xlsx"):
        assert load(SAMPLES / name) == result.instance
    out = " ".join(cli("info", SAMPLES / name)[1].split())
    assert "resources crew × 2, jig, crane × 2 vehicles" in out and "factories 2 tariff 5" in out


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        (lambda trips: trips.pop(), 1, "has no trip"),
        (lambda trips: trips[0].update(vehicle=9), 1, "has vehicle 9"),
        (lambda trips: trips.append(trips[0]), 2, "is a second trip"),
        (lambda trips: trips[0].update(job="none"), 2, "trips[0]: leads to no operation"),
    ],
)
def test_check_proves_the_trips(cli, file, change, status, message):
    data = json.loads((SAMPLES / "shop-variants-result-v1.json").read_text())
    change(data["front"][0]["trips"])
    found, _, err = cli("check", file(json.dumps(data), "result.json"))
    assert found == status and message in err


def test_the_generators_combine_and_follow_their_seed():
    def drawn(seed):
        shop = generators.add_workers(load("kacem-4x5"), workers=4, seed=seed)
        shop = generators.add_factories(shop, factories=2, seed=seed)
        return generators.add_tariff(generators.add_vehicles(shop, seed=seed), seed=seed)

    shop = drawn(1)
    assert shop == drawn(1) and shop.jobs != drawn(2).jobs
    assert (len(shop.machines), len(shop.resources), len(shop.tariff.prices)) == (10, 8, 24)
    assert jaxsched.objective_values(shop, random_schedule(shop, 0), ["energy_cost"])[0] > 0
