"""Corner-to-corner reliability of square grids of links that stand 9 times in 10."""

import tempfile
import time
from pathlib import Path

from quakeway import InputError, Reliability


def reliability(links: Path, size: int, method: str) -> str:
    start = time.perf_counter()
    try:
        found = Reliability.of_links(links, "0", str(size**2 - 1), method=method).solve()
    except InputError:
        return ""
    if found.lower is not None and found.upper is not None:
        return f"{1 - found.upper:.5f} to {1 - found.lower:.5f}"
    return f"{1 - found.p_fail:.5f} ({time.perf_counter() - start:.1f} s)"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        links = Path(folder) / "grid.csv"
        print("size | prpm | bounds | exact")
        for size in (*range(3, 13), 20, 30, 40, 50, 75, 100):
            ends = [(n, n + 1) for n in range(size**2) if (n + 1) % size]
            ends += [(n, n + size) for n in range(size**2 - size)]
            rows = (f"{a}-{b},{a},{b},0.1" for a, b in ends)
            links.write_text("\n".join(["id,from,to,p_fail", *rows]))
            print(
                size, *(reliability(links, size, m) for m in ("prpm", "bounds", "exact")), sep=" | "
            )


if __name__ == "__main__":
    main()
