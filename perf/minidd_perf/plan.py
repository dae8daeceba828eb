"""Which runs make up a study, and the mesh of each."""
from __future__ import annotations

import itertools
import math
from argparse import Namespace
from dataclasses import dataclass
from typing import Any, Iterator, Sequence

from .files import Refusal
from .launchers import Launcher

COUNTER_GROUPS = ["flops", "cache", "memory", "branch", "software"]


@dataclass
class Run:
    name: str
    ranks: int
    threads: int
    settings: list[str]


def doublings(limit: int) -> list[int]:
    return sorted({2 ** k for k in range(limit.bit_length())} | {limit})


def choose_shapes(options: Namespace, launcher: Launcher) -> list[tuple[int, int]]:
    """The pairs of ranks and threads, by growing number of cores."""
    def room(threads: int) -> int:
        return max(1, sum(cores // threads for cores in launcher.nodes))

    def allowed(shape: tuple[int, int]) -> bool:
        return launcher.fits(*shape) or launcher.may_oversubscribe

    def default_ranks(threads: int) -> list[int]:
        if options.launcher == "smpirun":
            return [ranks for ranks in (1, 4, 16, 64) if ranks <= room(threads)]
        return doublings(room(threads)) if options.kind in ("weak", "strong") else [room(threads)]

    hybrid = options.kind == "hybrid"
    counts = options.threads or (doublings(min(launcher.nodes)) if hybrid else [1])
    shapes = [(ranks, threads) for threads in counts for ranks in options.ranks or default_ranks(threads)]
    kept = [shape for shape in shapes if allowed(shape)]
    for ranks, threads in shapes:
        # A hybrid sweep is a table, whose far corner may be cut off as long as no row or column is lost.
        if not allowed((ranks, threads)):
            if not (hybrid and any(r == ranks for r, _ in kept) and any(t == threads for _, t in kept)):
                raise Refusal(f"{ranks} ranks x {threads} threads do not fit the allocation of {sum(launcher.nodes)} "
                              f"cores on {len(launcher.nodes)} node(s); ask for fewer, or allocate more"
                              + ("; or see --cores and --oversubscribe" if options.launcher == "mpirun" else ""))
            print(f"left out: {ranks} ranks x {threads} threads, which exceed the allocation")
    return sorted(kept, key=lambda shape: (shape[0] * shape[1], shape[1]))


def factorisations(count: int, parts: int) -> Iterator[tuple[int, ...]]:
    if parts == 1:
        yield (count,)
        return
    for first in range(count, 0, -1):
        if count % first == 0:
            yield from ((first, *rest) for rest in factorisations(count // first, parts - 1))


def refinement(cores: int, widths: Sequence[float]) -> tuple[int, ...]:
    """Factors along the axes, with this product, that bring cells of these widths nearest to squares or cubes."""
    def distortion(factors: tuple[int, ...]) -> float:
        return round(sum(math.log(width / factor) ** 2 for width, factor in zip(widths, factors)), 9)
    return min(factorisations(cores, len(widths)), key=distortion)


def mesh_settings(kind: str, base: Any, cores: int) -> list[str]:
    """The base is the dry run of one core's share in a weak study, and of the whole problem in the others."""
    factors = (1,) * len(base["cells"])
    if kind == "weak":
        if any(key.startswith("decomposition.cuts") for key in base["config"]):
            raise Refusal("weak scaling changes the subdomains, so it cannot keep decomposition.cuts_*; drop them")
        try:
            ends = [float(end) for end in base["config"]["problem.domain"].split()]
        except ValueError as error:
            raise Refusal("weak scaling needs plain numbers in problem.domain") from error
        factors = refinement(cores, [(ends[2 * d + 1] - ends[2 * d]) / n for d, n in enumerate(base["cells"])])
    keys = {"decomposition.subdomains": base["grid"]}
    if "mesh.cells_per_subdomain" not in base["config"]:
        keys["mesh.cells"] = base["cells"]
    return [f"{key}={'x'.join(str(n * f) for n, f in zip(counts, factors))}" for key, counts in keys.items()]


def variants(options: Namespace) -> list[dict[str, str]]:
    """What is swept besides the cores."""
    swept = {"method.name": options.methods, "method.coarse": options.coarse,
             "run.counters": options.groups or (COUNTER_GROUPS if options.kind == "counters" else None)}
    axes = [[(key, value) for value in values] for key, values in swept.items() if values]
    return [dict(choice) for choice in itertools.product(*axes)]


def as_settings(variant: dict[str, str]) -> list[str]:
    return [f"{key}={value}" for key, value in variant.items()]


def list_runs(options: Namespace, shapes: list[tuple[int, int]], base: Any) -> list[Run]:
    """Repeats are outermost, so that a disturbance does not strike all of one point's."""
    most = max(ranks for ranks, _ in shapes)
    if options.kind != "weak" and most > base["subdomains"]:
        raise Refusal(f"{most} ranks are more than the study's {base['subdomains']} subdomains; "
                      "raise decomposition.subdomains, in a new folder if the study has begun")
    runs = []
    for repeat, (ranks, threads), variant in itertools.product(range(options.repeat), shapes, variants(options)):
        name = "_".join([options.kind, *variant.values(), f"r{ranks:04}", f"t{threads}", str(repeat + 1)])
        settings = [*options.settings, *as_settings(variant), *mesh_settings(options.kind, base, ranks * threads)]
        runs.append(Run(name, ranks, threads, settings))
    return runs
