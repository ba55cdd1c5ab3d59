"""Write docs/validation.md. The exit status is 1 if a figure is outside its tolerance."""

import argparse
from pathlib import Path

from validation import (
    coverage,
    f_msy,
    full_feedback,
    ices_imports,
    imports,
    page,
    random_effects,
    recovery,
    stand_ins,
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("--recovery", action="store_true", help="first repeat the simulation tests (minutes)")
    parser.add_argument("--coverage", action="store_true", help="first test the intervals again (minutes)")
    parser.add_argument("--random-effects", action="store_true", help="first test those again (minutes)")
    parser.add_argument("--stand-ins", action="store_true", help="first remake the models' simulated data")
    parser.add_argument(
        "--imports", type=Path, metavar="DIR", help="first import each SS3 run in this folder"
    )
    parser.add_argument(
        "--ices", type=Path, metavar="DIR", help="first import the ICES stocks in this folder"
    )
    parser.add_argument(
        "--f-msy", type=Path, metavar="DIR", help="first find F_MSY for ICES stocks in this folder (minutes)"
    )
    parser.add_argument(
        "--full-feedback",
        type=Path,
        nargs=2,
        metavar=("ICES", "SS3"),
        help="first run stocks from these folders",
    )
    options = parser.parse_args()
    if options.stand_ins:
        for path, rows in stand_ins.files():
            rows.to_csv(path, index=False, lineterminator="\n")
    if options.imports:
        imports.measure(options.imports).to_csv(
            imports.SAVED, index=False, float_format="%.2g", lineterminator="\n"
        )
    if options.ices:
        ices_imports.measure(options.ices).to_csv(
            ices_imports.SAVED, index=False, float_format="%.2g", lineterminator="\n"
        )
    if options.f_msy:
        found = f_msy.measure(options.f_msy)
        found.to_csv(f_msy.SAVED, index=False, float_format="%.3f", lineterminator="\n")
    if options.full_feedback:
        full_feedback.measure(*options.full_feedback).to_csv(
            full_feedback.SAVED, index=False, float_format="%.4g", lineterminator="\n"
        )
    if options.recovery:
        recovery.recover_all().to_csv(recovery.SAVED, index=False, float_format="%.6g", lineterminator="\n")
    if options.coverage:
        coverage.measure().to_csv(coverage.SAVED, index=False, lineterminator="\n")
    if options.random_effects:
        random_effects.measure().to_csv(
            random_effects.SAVED, index=False, float_format="%.4g", lineterminator="\n"
        )
    page.PAGE.write_text(page.render(), encoding="utf-8", newline="\n")
    missed = [item for found in page.comparisons().values() for item in found if not item.agrees]
    for item in missed:
        print(f"{item.case}, {item.quantity}: published {item.published}, ours {item.ours:g}")
    print(f"Wrote {page.PAGE}; {len(missed)} figures are outside their tolerance.")
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
