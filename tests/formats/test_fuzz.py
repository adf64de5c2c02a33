"""Any bytes give an instance or our own error, and what we write reads back."""

import json
import os
import re
import unicodedata
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from jaxsched.formats import load
from jaxsched.formats.grid import table_writer
from jaxsched.formats.instance_json import from_dict, to_dict
from jaxsched.formats.loading import parse
from jaxsched.formats.options import FORMATS, ReadOptions
from jaxsched.formats.stream import fjs
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Operation

SAMPLE = Path(__file__).parents[1] / "samples" / "instance-v1.json"
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 60))
SEEDS = {
    "json": SAMPLE.read_text(),
    "flow": '{"version":1,"shop":"flow","machines":[{},{}],"jobs":[{"times":[1,2],"sublots":2}]}',
    "nested": '{"machines": 2, "jobs": [[[{"machine": 0, "processing": 5}]], [[{"machine": 1, '
    '"processing": 2}]]]}',
    "flat": '{"operations": [{"operation": 0, "machine": 0, "duration": 5}, {"operation": 1, '
    '"machine": 1, "duration": 2}], "precedences": [{"before": 0, "after": 1}]}',
    "fjs": "2 2 1.5\n2 2 1 5 2 6 1 2 7\n1 1 1 8\n",
    "setups": "2 1\n1 1 1 5\n1 1 1 8\n0 3\n4 0\n",
    "workers": "2 2 2\n1 2 1 2 1 4 2 6 2 1 2 5\n1 1 2 1 1 3\n",
    "vehicles": "2 2\n2 1 1 4 1 2 5\n1 1 2 3\n0 1 2\n3 0 4.5\n5 6 0\n",
    "distributed": "2 2\n2\n0 5 1 6\n0 7 1 8\n",
    "hybrid": "2\n3\n2 1 2\n5 16 4\n7 8 19\n",
    "fuzzy": "2 2\n1 2 1 3 4 6 2 5 5 7\n2 1 2 1 2 3 1 1 4 6 9\n",
    "orlib": "# title\n2 2\n0 5 1 6\n1 7 0 8\n",
    "taillard": "jobs\n3 2 1 1 1\nprocessing times\n1 2 3\n4 5 6\n",
    "table": "job;op;machine;time;due;batches;cell\na;1;m;1,5;9;2;c\na;2;n;2;9;2;c\nb;1;m;3;;;\n",
    "flow table": "job,op,machine,time,sublots\na,1,m,1,2\na,2,n,2,2\nb,1,m,3,1\nb,2,n,4,1\n",
    "wide": "Job,Op,M1,M2,due\na,1,5,-,-3\na,2,,2,\nb,1,1,1,4\nTotal,,6,3,\n",
    "jobs across": "Machine,J1,J2\nsaw,1,2\nmill,3,4\n",
    "routes across": "Job,Machine 1,Time 1,Machine 2,Time 2\na,saw,1,mill,2\nb,mill,3,,\n",
    "heading rows": "Job,Op,Time,,Setup,\n,,M1,M2,M1,M2\n,,h,h,h,h\na,1,5,,1,\na,2,3,2,,\n",
    "routes in cells": "Job,Op 1,Op 2\na,M1(5)/M2(1),M1(9) -> M2(3)\nb,M1(4),\n",
    "named matrices": '{"n": 2, "machines": [[1, 0], [0, 1]], "times": [[7, 2], [9, 4]]}',
    "waits": "job,op,machine,time,after,lag,resumable\na,1,m/n,1,,,yes\nb,1,m,2,a:1+2,1,\n",
    "matrices": "2 3\nTimes\n7 12 5\n9 4 11\nMachines\n2 1 3\n3 2 1\n",
    "uneven": "2 3\n0 5 -1 -1\n1 6 0 4 1 2 -1 -1\n",
    "job setups": "2 1\n2 1 1 5 1 1 2\n1 1 1 8\n0 3\n4 0\n",
    "assembly": "3 2 2\n0 2\n1 2\n1 0 5\n2 0 1 1 2\n1 1 4\n",
    "minizinc": "n = 2;\nmc = array2d(1..2, 1..2, [0, 1, 1, 0]);\nd = [| 1, 2 | 3, 4 |];\n",
    "jobshoplib": '{"duration_matrix": [[7, 2], [9]], "machines_matrix": [[1, [0, 1]], [0]], '
    '"release_dates_matrix": [[0, 1], [2]], "due_dates_matrix": [[null, 9], [9]], "metadata": {}}',
    "rows": '{"jobs": 1, "data": [{"job": 0, "operation": 0, "machine": 1, "duration": 7}]}',
    "real": '{"version": 1, "shop": "flexible", "start": "2027-01-04", "time_unit": "h", "now": 1, '
    '"machines": [{"breaks": [[3, 4]], "shifts": {"period": 9, "open": [[0, 8]]}}], "jobs": [{'
    '"operations": [{"times": {"M1": 1}}]}, {"deadline": 9, "operations": [{"times": {"M1": 1}, '
    '"after": [{"job": "J1", "lag": 1}]}]}], "plan": [["J1", 1, 1, "M1", 0, 1]]}',
    "cell": "n;1\nL;1\nC;1\nm;1\nop;1\nN_Cmax;1\nN_TT;1\nI_Cmax;0\nI_TT;0\nMaxFES;1\n;;;1;Cell\n"
    ";;;1;Machine\nPart Family;Job;No;1\n1;1;1;5\nPart Family;Part Family\n1;1;0\nCell;Cell\n"
    "1;1;0\nJob;Due Date\n1;9\n",
}
PIECES = [
    *("", " ", "\n", ";", ",", "\t", '"', "#", "'", "{}", "[]", "null", "true", "job", "times"),
    *("0", "1", "2", "-1", "0.5", "1,234", "1e400", "1e-400", "NaN", "9" * 30, "²", "٣", "５", "é"),
]
OPTIONS = st.just(ReadOptions()) | st.builds(
    ReadOptions,
    format=st.sampled_from([None, *FORMATS]),
    encoding=st.sampled_from([None, "cp1252", "utf-16", "utf-7", "unicode_escape"]),
    decimal=st.sampled_from([None, "point", "comma"]),
    first_machine=st.sampled_from([None, 0, 1]),
    sheet=st.sampled_from([None, "1", "x"]),
    shop=st.sampled_from([None, None, "flow", "flexible"]),
    not_eligible=st.sampled_from([None, None, 1]),
    buffers=st.sampled_from([None, None, None, "blocking"]),
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "saw", "flow"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("name"), inner),
    max_leaves=3,
)


def quick(examples):
    slow = [HealthCheck.too_slow]
    return settings(
        max_examples=examples, derandomize=True, deadline=None, suppress_health_check=slow
    )


def survives(data, options):
    try:
        instance = parse(data, "shop", options)
    except InputError as error:
        assert "\n" not in str(error) and str(error).encode()
    else:
        assert from_dict(json.loads(json.dumps(to_dict(instance)))) == instance


@pytest.mark.parametrize("seed", SEEDS)
@quick(EXAMPLES)
@given(st.data(), OPTIONS)
def test_edited_files(seed, data, options):
    assert parse(SEEDS[seed].encode(), "shop", ReadOptions()).jobs
    tokens = re.findall(r'"\w*"|[\w.]+|.|\n', SEEDS[seed])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(tokens)))
        tokens[at : at + data.draw(st.sampled_from([1, 1, 0, 5, 999]))] = [
            data.draw(st.sampled_from(PIECES + tokens))
        ]
    survives(
        "".join(tokens).encode(data.draw(st.sampled_from(["utf-8", "cp1252"])), "replace"), options
    )


@quick(200)
@given(
    st.binary(max_size=60) | st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode), OPTIONS
)
def test_arbitrary_bytes(data, options):
    survives(data, options)


@pytest.mark.parametrize("seed", ["json", "flow", "nested", "flat", "jobshoplib", "rows", "real"])
@quick(EXAMPLES)
@given(st.data(), JSON)
def test_json_with_any_value_anywhere(seed, data, value):
    def slots(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from slots(node[key])

    document = json.loads(SEEDS[seed])
    places = list(slots(document))
    holder, key = places[data.draw(st.integers(0, len(places) - 1))]
    holder[key] = value
    survives(json.dumps(document).encode(), ReadOptions())


@cache
def workbook():
    return table_writer.write_xlsx(load(SAMPLE))


@quick(30)
@given(st.integers(4, 4000), st.binary(max_size=3))
def test_damaged_workbooks(at, noise):
    survives(workbook()[:at] + noise + workbook()[at + 2 :], ReadOptions())


TIMES = st.integers(0, 10**15) | st.floats(0, 1e6)
ROUTES = st.lists(
    st.builds(Operation, st.dictionaries(st.sampled_from(["M1", "M2", "M3"]), TIMES, min_size=1)),
    min_size=1,
    max_size=3,
)


# Letters, digits, punctuation and symbols of any script, and spaces between them.
NAMES = st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from(" \"',;=#"), max_size=5
)


@quick(60)
@given(st.lists(ROUTES, min_size=1, max_size=3), NAMES.map(str.strip).filter(bool))
@example([[Operation({"M1": 1})]], '=a,"')
def test_written_files_read_back_with_the_same_times(routes, name):
    jobs = [Job(f"J{number}", route) for number, route in enumerate(routes, 1)]
    instance = Instance(["M1", "M2", "M3"], jobs, "shop")
    assert parse(fjs.write(instance).encode(), "shop", ReadOptions()) == instance
    assert parse(table_writer.write_csv(instance), "shop", ReadOptions()).jobs == instance.jobs
    renamed = replace(instance, jobs=[replace(jobs[0], name=unicodedata.normalize("NFC", name))])
    assert parse(table_writer.write_csv(renamed), "shop", ReadOptions()).jobs == renamed.jobs
