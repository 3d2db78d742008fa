#!/usr/bin/env python3
"""The Monte Carlo error that a run reports, beside how far its predictions move with the seed.

The reported error takes the chains to be independent. On minibatches they share one sequence of
batches, so if that tied them together, the seeds would differ by more than is reported.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from large_table import write_table
from program import print_header, print_row, trained

SEEDS = 12
MODELS = {"network": [], "linear": ["--hidden", "0"]}
# The rows that the reported error is of.
JUDGED_ROWS = 32


def run_once(table: Path, rows: Path, options: list[str]) -> tuple[float, pd.DataFrame]:
    with trained(table, "--target", "y", "--test-fraction", 0, *options) as run:
        return run.summary["diagnostics"]["monte_carlo_error"], pd.read_csv(run.predict(rows))


def main() -> None:
    print_header("Model", "--batch-size", "Reported", "Over seeds", "Ratio")
    with tempfile.TemporaryDirectory() as scratch:
        table, rows = Path(scratch) / "table.csv", Path(scratch) / "rows.csv"
        write_table(table, 10_000)
        frame = pd.read_csv(table).iloc[:4000, [*range(8), -1]]
        frame.to_csv(table, index=False)
        frame[:: len(frame) // JUDGED_ROWS].to_csv(rows, index=False)
        for name, model in MODELS.items():
            for batch in ("0", "400"):
                options = [*model, "--batch-size", batch, "--seed"]
                runs = [run_once(table, rows, [*options, str(seed)]) for seed in range(SEEDS)]
                reported = np.sqrt(np.mean([error**2 for error, _ in runs]))
                between = np.var([run["mean"] for _, run in runs], axis=0, ddof=1).mean()
                found = np.sqrt(between / np.mean([run["sd"] ** 2 for _, run in runs]))
                print_row(name, batch, f"{reported:.4f}", f"{found:.4f}", f"{found / reported:.2f}")


if __name__ == "__main__":
    main()
