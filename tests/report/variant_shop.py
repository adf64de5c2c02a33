"""Shops with every variant, and schedules of them that were worked out by hand."""

from jaxsched import FlowJob, Instance, Job, Machine, Operation, Resource, Tariff, Task, Vehicles

SHOP = Instance(
    [
        Machine("saw", factory="north", power=1),
        Machine("press", factory="south", power=1),
        Machine("mill", factory="north", power=1),
    ],
    [
        Job("axle", [Operation({"saw": 4}, uses=["crew"]), Operation({"mill": 3}, uses=["crew"])]),
        Job("bolt", [Operation({"press": 4}, uses=["crew", "jig"])]),
    ],
    resources=[Resource("crew", 2), "jig"],
    vehicles=Vehicles(2, "dock"),
    transport={"dock": {"saw": 1, "press": 2}, "saw": {"dock": 1, "mill": 2}, "press": {"saw": 3}},
    tariff=Tariff([3, 3, 1], step=2),
    time_unit="hours",
)
LANES = ["north", "saw", "mill", "south", "press", "crew 1", "crew 2", "jig"]
LANES += ["vehicle 1", "vehicle 2"]


def carried(task, vehicle, turn, start, end):
    trip = {"vehicle": vehicle, "trip": turn, "trip start": start, "trip end": end}
    return Task(*task).with_details(**trip)


ROWS = (
    carried(("axle", 1, 1, "saw", 1, 5), 1, 1, 0, 1),
    carried(("bolt", 1, 1, "press", 4, 8), 1, 2, 2, 4),
    carried(("axle", 1, 2, "mill", 9, 12), 1, 3, 7, 9),
)


def two_lines(buffers):
    """A flow shop and a schedule, in which job a is held up by job b on the mill."""
    times = {"a": [1, 1], "b": [1, 4], "c": [3, 1], "d": [1, 4]}
    jobs = [FlowJob(name, pair) for name, pair in times.items()]
    machines = ["saw", Machine("mill", speeds=[{"speed": 1}, {"speed": 2}])]
    sawn = 1 if buffers == "blocking" else 4
    starts = {"b": (0, 1), "a": (sawn, 5), "c": (5, 8)}
    rows = []
    for name, (first, second) in starts.items():
        saw, mill = times[name]
        rows += [
            Task(name, 1, 1, "saw", first, first + saw).with_details(factory=1),
            Task(name, 1, 2, "mill", second, second + mill).with_details(factory=1, speed=1),
        ]
    rows += [
        Task("d", 1, 1, "saw", 0, 1).with_details(factory=2),
        Task("d", 1, 2, "mill", 1, 3).with_details(factory=2, speed=2),
    ]
    return Instance(machines, jobs, buffers=buffers, factories=2), tuple(rows)
