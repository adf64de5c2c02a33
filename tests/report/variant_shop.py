"""A shop with every variant, and a schedule of it that was worked out by hand."""

from jaxsched import Instance, Job, Machine, Operation, Resource, Tariff, Task, Vehicles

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
