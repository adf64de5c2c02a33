"""`factory`: all operations of a job, in all its lots, are on machines of one factory."""

from jaxsched.check.constraint import Constraint
from jaxsched.check.feasibility import Proof, row_error
from jaxsched.model import lots, sites
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule


class Factories(Constraint):
    fields = frozenset({"factory"})

    @staticmethod
    def validate(instance: Instance) -> None:
        for machine in [one for one in instance.machines if one.factory is None][:1]:
            raise InputError("needs a factory, since others have one", f"machine {machine.name!r}")
        lots.choices(instance)  # It refuses a job that no one factory can finish.

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        machines, firsts = self.rules.instance.machines, dict[int, int]()
        for row, step in enumerate(proof.steps):
            first = firsts.setdefault(step.job, row)
            here, there = (machines[proof.steps[one].machine].factory for one in (row, first))
            if here != there:
                cause = (
                    f"is in factory {here!r}, but its job is also in {there!r} (row {first + 1})"
                )
                proof.reject(row_error(schedule, row, cause))

    def options(self, genes: list[int], choices: list[list[lots.Choice]]) -> list[int]:
        shop = self.rules.instance
        factory, found = sites.numbers(shop), []
        for gene, row, leader in zip(genes, choices, sites.leaders(shop), strict=True):
            own = [factory[choice.machine] for choice in row]
            wanted = factory[choices[leader][genes[leader]].machine]
            there = [option for option, one in enumerate(own) if one == wanted]
            found.append(there[own[:gene].count(own[gene]) % len(there)])
        return found


CONSTRAINT = Factories
