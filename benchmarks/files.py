"""Time read_lp, write_mps or write_lp against HiGHS, on the models of a folder."""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import highspy
from overheads import seconds, side_by_side
from race import machine, mps_files

import dfipm_backend as dfipm


def highs_with(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS cannot read {path}")
    return highs


def convert(source: Path, target: Path) -> None:
    highs = highs_with(source)
    model = highs.getLp()
    if any(name[0].isdigit() for name in [*model.row_names_, *model.col_names_]):
        model.row_names_ = model.col_names_ = []  # HiGHS writes these, but cannot read them
        highs.passModel(model)
    highs.writeModel(str(target))


def reading_time(path: Path, reader: str) -> float:
    read = partial(dfipm.read_lp, relax_integrality=True) if reader == "dfipm" else highs_with
    return seconds(partial(read, path))[0]


def writing_time(source: Path, target: Path, writer: str) -> float:
    if writer == "dfipm":
        lp = dfipm.read_mps(source, relax_integrality=True)
        write = dfipm.write_lp if target.suffix == ".lp" else dfipm.write_mps
        return seconds(partial(write, lp, target))[0]
    return seconds(partial(highs_with(source).writeModel, str(target)))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="MPS files, which HiGHS turns into LP files")
    parser.add_argument(
        "--writing", nargs="?", const="mps", choices=["mps", "lp"], help="time a writer instead"
    )
    parser.add_argument("--repeats", type=int, default=3, help="the median counts (default: 3)")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as scratch:
        timers = {}
        for name, source in mps_files(arguments.folder).items():
            if arguments.writing:
                timers[name] = partial(
                    writing_time, source, Path(scratch, f"model.{arguments.writing}")
                )
            else:
                convert(source, path := Path(scratch, f"{name}.lp"))
                timers[name] = partial(reading_time, path)
        label = f"write_{arguments.writing}" if arguments.writing else "read_lp"
        print(machine(), side_by_side(label, dict(timers), arguments.repeats), sep="\n\n")


if __name__ == "__main__":
    main()
