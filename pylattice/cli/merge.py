"""Join the results files of several jobs into one."""

import argparse
import logging

from . import launcher
from . import signs_output as output

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="SHARD.h5", help="results files of one action")
    parser.add_argument("--output", required=True, metavar="RUN.h5", help="is added to if it exists")
    parser.add_argument(
        "--keep-newest", action="store_true", help="where a gauge file changed between jobs, keep the later"
    )
    parser.epilog = f"The exit code is {output.EXIT_DISAGREEMENT} if results contradict each other."


def run(args: argparse.Namespace) -> int:
    from ..results.merging import merge

    if launcher.rank() != 0:
        return 0
    results = merge(args.inputs, args.output, args.keep_newest)
    log.info("%s holds %d configurations", args.output, len(results))
    for text in results.mixtures():
        log.warning("warning: %s", text)
    code = 0
    for record in map(results.pooled, results):
        if (answer := record.answer(record.kappas)).contradictions:
            output.complain(record, answer)
            code = output.EXIT_DISAGREEMENT
    return code
