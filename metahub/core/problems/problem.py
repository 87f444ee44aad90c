"""The interface between a problem and the algorithms."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from metahub.base.arrays import Flags, Floats, Ints, Rng
from metahub.base.conversion import Field, Range
from metahub.base.docstrings import add_parameters
from metahub.base.errors import InputError, MetahubError, PluginError, one_line
from metahub.base.fields import convert_fields, fields_of, honour_overrides, values_of
from metahub.core import registry
from metahub.core.problems import subclassing
from metahub.core.problems.counting import counted, uncounted
from metahub.core.problems.interfaces import Descent, Description, Prover, Walk
from metahub.core.problems.missing_links import missing_links
from metahub.core.problems.node_lists import Nodes, convert_node_lists
from metahub.core.problems.traffic import Traffic
from metahub.encodings import Allocation, Encoding
from metahub.encodings.genes import with_genes
from metahub.exact.model import Model
from metahub.networks.big_m import big_m_compressed
from metahub.networks.geometry import NO_LINK
from metahub.networks.network import Network


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """The base class of problems: a network, and what to optimise on it.

    A subclass needs to define only `evaluate`. With `register_problem`, its typed fields become
    keyword arguments and flags. A design is an array of integers. Unless you choose another
    `encoding`, `design[i]` is the hub of node i.

    Attributes
    ----------
    name
        The name under which the problem is registered.
    objectives
        The names of the objectives. By default `("cost",)`.
    maximise
        The names of the objectives in which more is better. True stands for all of them.
    formulations
        The names of the exact models that `model` can build, with the default first.
    allows_missing_links
        Whether a design may send flow where the network has no link. By default that is infeasible.
    """

    network: Network
    _: dataclasses.KW_ONLY
    p: Annotated[int | None, "The number of hubs.", Range(1)] = None
    candidates: Annotated[Nodes | None, "Only these nodes may be hubs."] = None
    require: Annotated[Nodes, "Nodes that must be hubs."] = ()
    forbid: Annotated[Nodes, "Nodes that must not be hubs."] = ()

    name: ClassVar[str] = "custom"
    objectives: ClassVar[tuple[str, ...]] = ("cost",)
    maximise: ClassVar[tuple[str, ...]] = ()  # those of `objectives` where more is better
    formulations: ClassVar[tuple[str, ...]] = ()  # of `model`, the default first
    allows_missing_links: ClassVar[bool] = False  # as for coverage, where such trips just fail
    _no_link: ClassVar[float | None] = None  # in `_big_m_copy`, the length of a link to keep off
    _batched: ClassVar[Any] = None  # the nearest `price` that does not call `evaluate`

    def __init_subclass__(cls) -> None:
        subclassing.adopt(cls, Problem)

    def __new__(cls, *_: Any, **__: Any) -> Self:
        honour_overrides(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            raise InputError(f"a problem needs a Network, not {self.network!r}; see metahub.load")
        convert_node_lists(self)
        convert_fields(self)
        self.validate()
        subclassing.check(self)
        plain = self.encoding
        if (encoding := with_genes(plain, self)) is not plain:
            vars(self)["encoding"] = encoding
            if self.encoding is not encoding:
                raise InputError("with a Gene, encoding must be a functools.cached_property")

    def validate(self) -> None:
        """Raise `InputError` if the settings do not fit each other or the network."""

    @counted
    def evaluate(self, design: Ints) -> Any:
        """Return the objective of a design, or a tuple of its objectives.

        Do not negate a maximised objective. Report broken limits through `violation`.

        Parameters
        ----------
        design
            An array in the problem's encoding.
        """
        if self._batched is None:
            raise PluginError(f"the problem '{self.name}' must define evaluate(design)")
        values = self._batched(self._valid(design))[0][0].tolist()
        return values[0] if len(values) == 1 else tuple(values)

    @uncounted
    def violation(self, design: Ints) -> float:
        """Return by how much `design` breaks the problem's limits; 0 if it is feasible."""
        return 0.0 if self._batched is None else float(self._batched(self._valid(design))[1][0])

    @counted
    def evaluate_batch(self, designs: Ints) -> tuple[Floats, Floats]:
        """Check and evaluate many designs at once.

        Parameters
        ----------
        designs
            One design in each row.

        Returns
        -------
        objectives : numpy.ndarray
            One row for each design, and one column for each objective.
        violations : numpy.ndarray
            One value for each design, which is 0 if it is feasible.
        """
        return self._evaluate_valid(self._valid(designs))

    def _evaluate_valid(self, designs: Ints) -> tuple[Floats, Floats]:
        evaluated = self.price(designs)
        if type(self).price is not Problem.price:
            evaluated = subclassing.checked_values(self, evaluated, len(designs))
        if not self._avoids_missing_links:
            return evaluated
        values, violations = evaluated
        counts = [len(missing_links(self, *pair)) for pair in zip(designs, values, strict=True)]
        return values, violations + counts

    @property
    def _avoids_missing_links(self) -> bool:
        return self.network._lacks_links and not self.allows_missing_links

    def _valid(self, designs: Ints) -> Ints:
        """Compiled code trusts its indices, so nothing unchecked may reach it."""
        if fault := self.encoding.fault(designs := np.asarray(designs)):
            raise InputError(f"not a valid design: {fault}")
        return np.require(designs.reshape(-1, self.encoding.size), np.int64, ["C", "W"])

    @counted
    def price(self, designs: Ints) -> tuple[Floats, Floats]:
        """As `evaluate_batch`, for `designs` that are known to be valid.

        Define it in place of `evaluate` and `violation` if you can evaluate a batch faster.
        """
        values = np.empty((len(designs), len(self.objectives)))
        violations = np.empty(len(designs))
        try:
            for row, design in enumerate(designs.copy()):
                value = np.asarray(self.evaluate(design), float)
                if value.size != len(self.objectives):
                    raise PluginError(
                        f"the problem '{self.name}' returned {value.size} value(s), but its "
                        f"`objectives` names {len(self.objectives)}"
                    )
                values[row], violations[row] = value, max(self.violation(design), 0)
        except MetahubError:
            raise
        except Exception as error:
            raise PluginError(f"the problem '{self.name}' raised {one_line(error)}") from error
        return subclassing.checked_values(self, (values, violations), len(designs))

    @cached_property
    def encoding(self) -> Encoding:
        """What the entries of a design mean. By default, `Allocation`: one hub for each node."""
        return Allocation(self.network, self.p, *self.sites())

    @property
    def _for_search(self) -> "Problem":
        """The problem whose descent and walk a search uses: this one, or its big-M copy.

        Running totals lose the ordinary values that pass through them beside a huge one.
        """
        return self._big_m_copy or self

    @cached_property
    def _big_m_copy(self) -> "Problem | None":
        """A copy on the compressed network; None if it has no huge values, or no use for one."""
        cls = type(self)
        if cls.descent is Problem.descent and cls.walk is Problem.walk:
            return None
        if (network := big_m_compressed(self.network)) is self.network:
            return None
        twin = object.__new__(cls)
        cached = {name for name in vars(self) if isinstance(getattr(cls, name, 0), cached_property)}
        vars(twin).update({name: item for name, item in vars(self).items() if name not in cached})
        vars(twin).update(network=network)
        if self._avoids_missing_links and (missing := self.network.distances == NO_LINK).any():
            vars(twin).update(_no_link=float(network.distances[missing].min()))
        return twin

    def mask(self, nodes: Nodes) -> Flags:
        """Return a boolean array that is true at `nodes`, which are given by name or index."""
        flags = np.zeros(self.network.n, np.bool_)
        flags[[self.network.index(node) for node in nodes]] = True
        return flags

    def sites(self) -> tuple[Flags, Flags]:
        """Return two boolean arrays: the nodes that may be hubs, and the nodes that must be."""
        allowed, required = ~self.mask(self.forbid), self.mask(self.require)
        for limit in (self.network.candidates, self.candidates):
            if limit is not None:
                allowed &= limit if isinstance(limit, np.ndarray) else self.mask(limit)
        if self.network.required is not None:
            required |= self.network.required
        if (clashes := required & ~allowed).any():
            name = self.network.names[clashes.argmax()]
            raise InputError(f"{name} is required as a hub, but is forbidden or not a candidate")
        return allowed, required

    @property
    def signs(self) -> Floats:
        """1 for each minimised objective, and -1 for each maximised one."""
        return np.array([-1.0 if name in self.maximise else 1.0 for name in self.objectives])

    def parameters(self) -> dict[str, Any]:
        """The settings that a result records."""
        return values_of(self)

    def describe(self, design: Ints) -> Description:
        """Return what the summary and the map should show of `design`."""
        return Description()

    def impossible(self) -> str | None:
        """Say why no feasible design exists, if that is certain without a search; else None."""
        return None

    def explain(self, design: Ints) -> str:
        """Say in words which limits an infeasible `design` breaks, and by how much."""
        return f"it breaks the limits by {self.violation(design):g}"

    def descent(self, rng: Rng) -> Descent | None:
        """Return a fast local search that draws from `rng`, or None to use the generic one."""
        return None

    def walk(self, rng: Rng) -> Walk | None:
        """Return fast moves for `mopsa` that draw from `rng`, or None to use generic ones."""
        return None

    def model(self, formulation: str, prover: Prover | None = None) -> Model:
        """Build an exact model, for the algorithm `milp` and for bounds.

        Parameters
        ----------
        formulation
            One of the names in `formulations`.
        prover
            If it is given, the model may leave out whatever cannot beat `prover.best`.
        """
        raise InputError(f"the problem '{self.name}' has no exact model")

    def bound(self, prover: Prover) -> bool:
        """Run the problem's own bounding method, and return False if it has none.

        Parameters
        ----------
        prover
            Report each better bound with `prover.prove`, until `prover.done()`.
        """
        return False

    # Hooks for the built-in problems. They are not public, and have an underscore so that no
    # field or method of a user's subclass takes their place.

    #: `metahub compile` solves a small problem with each of these settings.
    _samples: ClassVar[tuple[dict[str, Any], ...]] = ({"p": 3},)

    @property
    def _limited(self) -> bool:
        """Whether a design can be infeasible. pymoo asks, as MOEA/D takes no constraints.

        By default, whether the class defines `violation` or `price`.
        """
        return self._batched is not None or type(self).violation is not Problem.violation

    @property
    def _evaluation_work(self) -> int:
        """About how many array entries an evaluation visits; by default n².

        `mopsa` and the breaking of ties size their batches by it.
        """
        return self.network.n**2

    def _descent_within(self, rng: Rng, index: int, bounds: Floats) -> Descent | None:
        """A descent on objective `index`, with bounds on all; both as minimised.

        For the ε-constraint subproblems of `epsilon` and `mopsa`. By default there is none, so the
        former uses the black-box search, and the latter only weighted sums.
        """
        return None

    def _traffic(self, design: Ints) -> Any:
        """How the flow travels, for a result's lanes and to find missing links.

        By default a `Traffic` on shortest routes. Where nodes use several hubs, it is an object
        whose `lanes()` include the spokes, and which has `work()`.
        """
        return Traffic(self.encoding, design)

    def _node_costs(self, design: Ints, traffic: Any) -> Floats | None:
        """The part of the first objective that each node causes; None if that is no cost.

        A result shares out the rest, by default all, in proportion to flow × distance.
        """
        return np.zeros(self.network.n) if "cost" in self.objectives[0] else None

    def _solution_fields(self, design: Ints) -> dict[str, Any]:
        """Further fields of a `Solution`, such as its situations; by default none.

        `lanes` are rows of from, to and flow.
        """
        return {}

    def _with_hub_down(self, hub: int) -> dict[str, Any]:
        """The settings under which the problem evaluates a design while this hub is down.

        By default there are none, and an explanation takes the hub out of the design.
        """
        return {}

    def _risk(self, found: Ints | None, time_limit: float | None) -> dict[str, Any]:
        """For `Result.risk`; by default nothing.

        If a design was `found`, "ignored" is the best design that ignores the risk.
        """
        return {}

    def _input_notes(self) -> tuple[dict[str, str], list[str]]:
        """For the notices of `solve` and `evaluate`; by default none.

        First the network's optional inputs that it ignores, each with a way to use it. Then a
        sentence for each default that changes the meaning of an objective or a limit.
        """
        return {}, []

    @property
    def _today(self) -> Any:
        """Today's design, which `solve` compares with if it is given none. By default None."""
        return None

    def _derived_defaults(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The cached properties that a copy with these `changes` to p or the sites must keep.

        `restated` asks, lest a default such as a radius be derived anew. By default none.
        """
        return {}


def _document(cls: type[Problem]) -> None:
    network = Field("network", (Network,), "The network to design.", None, ...)
    fields = (field for name, field in fields_of(cls).items() if not name.startswith("_"))
    add_parameters(cls, [network, *fields])


_document(Problem)
P = TypeVar("P", bound=type[Problem])


@dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False)
def register_problem(name: str) -> Callable[[P], P]:
    """Return a class decorator that makes a subclass of `Problem` known by name.

    The class becomes a frozen dataclass, and its typed fields become keyword arguments and flags.
    Write a field as `Annotated[float, "help text", Range(0, 1)]` to give it a help text and a
    range. `metahub solve NAME --help` shows the class's docstring and those texts, which are also
    added to the docstring as its parameters.

    Parameters
    ----------
    name
        The name for the command line and for studies.
    """
    register = registry.problems.subclasses(Problem, name)

    def register_and_document(cls: P) -> P:
        _document(register(cls))
        return cls

    return register_and_document
