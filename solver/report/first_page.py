"""The report's first page, which stands alone: whose job it is, how it stands, its sketch, and a line to sign."""

from __future__ import annotations

import datetime
import functools
from collections.abc import Iterator, Sequence

from ..adjustment.result import Result
from ..errors import Finding
from ..language import tr
from ..network.model import Network
from . import earth, words
from .basis import crs_text
from .blocks import BAD, Banner, Block, Drawing, Fact, Facts, Items, Signature, TitleBlock
from .closures import worst_closure_facts
from .control import Control
from .options import SECTIONS, ReportOptions
from .sketch import sketch
from .worst_figures import worst_figures

# More would leave the sketch too little room.
MOST_WARNINGS = 3
MOST_LETTERS = 700


def first_page(result: Result, kind: str, options: ReportOptions, control: Control) -> Iterator[Block]:
    facts = [Fact(tr("Datum"), words.datum_text(result)), Fact(tr("Size"), words.size_text(result))]
    yield title_block(kind, options, result.network, facts)
    yield words.verdict(result)
    if control.fails and control.remark not in result.warnings:
        yield Banner(BAD, control.remark)
    yield " ".join(_sentences(result))
    yield from first_warnings(result.findings)
    drawing = sketch(result)
    if drawing:
        yield Drawing(drawing, functools.partial(sketch, result))
    yield worst_figures(result, control)
    closures = worst_closure_facts(result)
    if closures:
        yield Facts(closures)
    left_out = [tr(label) for section, label in SECTIONS.items() if not options.shows(section)]
    if left_out:
        yield tr("Not printed in this report: {sections}.", sections="; ".join(left_out))
    yield signature(options)


def signature(options: ReportOptions) -> Signature:
    signer = tr("Signature of {name}", name=options.surveyor) if options.surveyor else tr("Signature of the surveyor")
    return Signature([signer, tr("Place and date")])


def title_block(kind: str, options: ReportOptions, network: Network, own_facts: Sequence[Fact]) -> TitleBlock:
    facts = [
        Fact(tr("Client"), options.client),
        Fact(tr("Surveyor"), options.surveyor),
        Fact(tr("Date"), datetime.date.today().isoformat()),
        Fact(tr("CRS"), crs_text(network)),
        *own_facts,
    ]
    return TitleBlock(kind, options.title, [fact for fact in facts if fact.value], options.logo, options.paper)


def _sentences(result: Result) -> list[str]:
    """What the table of the worst figures cannot say."""
    sentences = [
        words.global_test(result),
        words.widened_ellipses(result),
        words.unchecked(result),
        words.tolerances(result),
        words.untested_movements(result),
    ]
    if earth.has_many_parameters(result):
        sentences.append(tr("Extra unknowns: {count}; see their section.", count=len(earth.parameter_facts(result))))
    else:
        sentences += earth.parameters(result)
    switched_off = int((~result.used).sum())
    if switched_off:
        sentences.append(tr("Observations not used: {count}.", count=switched_off))
    return [sentence for sentence in sentences if sentence]


def _warnings_that_fit(findings: Sequence[Finding]) -> list[str]:
    """Those that only tell how the job was taken give way to the others."""
    texts: list[str] = []
    for finding in sorted(findings, key=lambda each: not each.is_warning)[:MOST_WARNINGS]:
        if sum(map(len, texts)) + len(finding.text) > MOST_LETTERS:
            break
        texts.append(finding.text)
    return texts


def has_room_for(findings: Sequence[Finding]) -> bool:
    return len(_warnings_that_fit(findings)) == len(findings)


def first_warnings(findings: Sequence[Finding]) -> Iterator[Block]:
    texts = _warnings_that_fit(findings)
    if not has_room_for(findings):
        texts.append(tr("There are {count} warnings in all; see the section “Warnings”.", count=len(findings)))
    if texts:
        yield Items(texts)
