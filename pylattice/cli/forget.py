"""Take files or kappas out of a results file."""

import argparse
import logging
import shutil

from ..errors import InputError
from . import launcher, options

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", metavar="RUN.h5", help="the output of sign, run or merge")
    parser.add_argument("files", nargs="*", metavar="FILE", help="gauge files, as `report` names them")
    options.add_kappas(parser, required=False)
    parser.epilog = "With files and kappas, only those files lose those kappas. No gauge file is touched."


def run(args: argparse.Namespace) -> int:
    from ..results import durable
    from ..results.collection import few
    from ..results.forgetting import forget
    from ..results.reading import checkpoint_folder, read_stored

    if not (args.files or args.kappa or args.mass):
        raise InputError("name the files to forget, or --kappa or --mass")
    kappas = options.kappas(args, read_stored(args.results).action if args.mass else None)
    if launcher.rank() != 0:
        return 0
    records = forget(args.results, args.files, kappas)
    names = few([record.file for record in records])
    if kappas:
        log.info("forgot kappa %s of %s", few([f"{kappa:.12g}" for kappa in kappas]), names)
        return 0
    log.info("forgot %s", names)
    fields = {record.field for record in records if record.checksum}
    twins = [record for record in read_stored(args.results) if record.field in fields]
    if twins:
        log.warning("warning: the same field is still stored as %s", few([twin.file for twin in twins]))
    in_use = {checkpoint_folder(args.results, twin) for twin in twins}
    for folder in {checkpoint_folder(args.results, record) for record in records} - in_use:
        shutil.rmtree(folder, ignore_errors=True)
        durable.discard_if_empty(*folder.parents[:2])
    return 0
