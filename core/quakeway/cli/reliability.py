"""quakeway reliability"""

from pathlib import Path
from typing import Annotated

import typer

from quakeway.cli.output import JsonOption, print_json, print_table, print_warnings
from quakeway.network.reliability.choice import METHODS
from quakeway.reliability import Reliability


def reliability(
    links: Annotated[Path, typer.Argument(help="A table of id, from, to, p_fail, [two_way].")],
    sources: Annotated[
        list[str], typer.Option("--from", help="Where to start. If repeated, any one will do.")
    ],
    target: Annotated[str, typer.Option("--to", help="Where to arrive.")],
    method: Annotated[str, typer.Option(help=", ".join(METHODS))] = "auto",
    nodes: Annotated[Path | None, typer.Option(help="A table of id, p_fail for nodes.")] = None,
    chain: Annotated[
        bool | None, typer.Option(help="The chain form of mls, mcs, ec, edc. Default: the smaller.")
    ] = None,
    coverage: Annotated[
        float, typer.Option(help="For junction-tree: bounds from subgraphs this likely in all.")
    ] = 1.0,
    sensitivities: Annotated[
        bool, typer.Option("--sensitivities", help="Add the derivative by each p_fail.")
    ] = False,
    plan_only: Annotated[
        bool, typer.Option("--plan", help="Only say which method, and how complex.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Work out the chance that no route is open, when links fail independently."""
    network = Reliability.of_links(
        links, sources, target, method=method, nodes=nodes, chain=chain, coverage=coverage
    )
    planned = network.method
    if not as_json:
        _print_plan(network)
    if plan_only:
        if as_json:
            print_json({"method": planned, "why": network.why, "complexity": network.complexity})
        return
    result = network.solve()
    slopes = (
        dict(zip(network.ids, network.sensitivities().tolist(), strict=True))
        if sensitivities
        else {}
    )
    if as_json:
        print_json(result.to_dict() | ({"sensitivities": slopes} if sensitivities else {}))
        return
    if result.method != planned:
        _print_plan(network)
    answer = (
        f"{result.p_fail:.12g} (exact)" if result.exact else f"{result.p_fail:.4g} (approximate)"
    )
    if result.lower is not None:
        answer = f"between {result.lower:.6g} and {result.upper:.6g}"
    elif result.se is not None:
        answer = f"{result.p_fail:.4g}, with a standard error of {result.se:.2g}"
    print(f"Chance of no route: {answer}")
    ranked = sorted(slopes, key=slopes.__getitem__, reverse=True)
    print_table(["Link", "Sensitivity"], ([name, f"{slopes[name]:.6g}"] for name in ranked))
    print_warnings(result.warnings)


def _print_plan(network: Reliability) -> None:
    measures = (f"{name.replace('_', ' ')} {size:,}" for name, size in network.complexity.items())
    print(f"Method: {network.method}, because {network.why}")
    print(f"Once simplified: {', '.join(measures)}", flush=True)
