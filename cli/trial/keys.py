"""The commands that are typed while `trial log` runs."""

import math
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ...acquisition.trial.logger import TrialLogger
from ...analysis.trial.marked_tests import TrialAnalysis
from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.trial.folder import Trial
from ...records.trial.kinds import TEST_KINDS
from ...records.trial.logbook import CORED, OBSERVED, SHORTEST_TEST, Logbook, logbook_stamp
from ...records.trial.logbook_writer import LogbookWriter, Now
from ...reports.text import trial as words
from ...reports.text.logbook import logbook_grid

HELP = f"""\
Type one of these, and Enter:
  s [KIND]  start a test: {", ".join(TEST_KINDS)}
  e         end it, and take a quick look
  r         ridge contact          o [TEXT]  an order          n TEXT  a note
  c         calibrate, step by step (x skips a step)
  h 42      thickness [cm]; also snow, concentration, separation, fuel_flow, shaft_temperature
  h 42 for T3   the same, for a test that is over
  core NAME DEPTH TEMPERATURE SALINITY   in cm, °C and ppt
  l [COUNT]     list the last entries, with their names
  fix N12 thickness 42    correct an entry; or: fix T3 kind stop, fix T3 end 08:15:00
  strike N12    strike out an entry or a test; restore N12 brings it back
                "last" names the last entry. Add "because ..." to keep a reason.
  q         stop logging"""
# By then, the last samples of a test are on the disk.
_SAVED = 1.5
_OPENING = 20.0


class TypedCommands:
    """Carries out each typed line, and gives its answer to `say`."""

    def __init__(self, trial: Trial, logger: TrialLogger, say: Callable[[str], None]) -> None:
        self._folder: Path = trial.folder
        self._logger, self._say = logger, say
        self._writer = LogbookWriter(trial, self._now, logger.mark)
        self._looks: list[threading.Timer] = []
        self._advanced = -math.inf
        self._stamp = logbook_stamp(self._folder)

    def _now(self) -> Now:
        deadline = time.monotonic() + _OPENING
        while (status := self._logger.status()) is None:
            if time.monotonic() > deadline:
                raise IcetankError("The devices are still opening. Try again shortly.")
            time.sleep(0.01)
        return status.now

    def run(self, line: str) -> None:
        word, _, rest = line.strip().partition(" ")
        try:
            if word.lower() not in ("?", ""):
                self._now()
            if logbook_stamp(self._folder) != self._stamp:
                with suppress(IcetankError):  # a mark is still taken, and the quick look says why
                    self._writer.follow(self._book())
            if answer := self._do(word.lower(), rest.strip()):
                self._say(answer)
        except IcetankError as error:
            self._say(f"Error: {error}")
        self._stamp = logbook_stamp(self._folder)

    def _book(self) -> Logbook:
        return Trial(self._folder).logbook

    def _do(self, word: str, rest: str) -> str:
        writer, word = self._writer, "thickness" if word == "h" else word
        if word == "q":
            self._logger.stop()
            return ""
        if word == "s":
            return f"Test {writer.start(rest or 'continuous')} has started."
        if word == "e":
            name = writer.end()
            self._later(lambda analysis: _quick_look(analysis, name))
            return f"Test {name} has ended."
        if mark := {"r": "ridge", "o": "order", "n": "note"}.get(word):
            writer.mark(mark, rest)
            return f"Marked: {mark} {rest}".strip()
        if word in ("c", "x") or (not word and writer.step):
            earlier, self._advanced = self._advanced, time.monotonic()
            if not word and self._advanced - earlier < SHORTEST_TEST:
                return "Enter was pressed twice, and the second press is ignored."
            done = writer.skip_step() if word == "x" else writer.calibrate()
            self._logger.cue(writer.step or "")
            if done:
                self._later(lambda analysis: _calibration(analysis, done))
            return f"Calibration {done} is done." if done else f"{writer.instruction} (Enter)"
        if word in OBSERVED:
            return self._observe(word, rest)
        if word == "core" and len(parts := rest.split()) == 1 + len(CORED):
            typed = writer.typed(dict(zip(CORED, parts[1:], strict=True)))
            writer.core_section(parts[0], typed.values)
            return self._with_doubts(f"Noted a section of core {parts[0]}.", typed.doubts)
        if word == "l":
            count = int(rest) if rest.isdecimal() and len(rest) < 7 else 10
            rows = logbook_grid(self._book().lines[-count:]).rows
            return "\n".join("  ".join(row).strip() for row in rows) or "The logbook is empty."
        if word in ("fix", "strike", "restore") and rest:
            return self._correct(word, rest)
        return HELP

    def _observe(self, name: str, rest: str) -> str:
        number, _, test = (part.strip() for part in rest.partition(" for "))
        writer = self._writer
        typed = writer.typed({name: number})
        writer.observe(typed.values, test=test)
        noted = f"Noted {writer.last}: {name} {typed.values[name]:g} {OBSERVED[name][0]}"
        if test:
            noted += f" for {test}"
        elif not writer.open and name != "shaft_temperature":
            noted += f', but in no test. To count it in one, type "fix {writer.last} test TEST".'
        return self._with_doubts(noted, typed.doubts)

    def _with_doubts(self, answer: str, doubts: dict[str, Notice]) -> str:
        remedy = f'If it is wrong, type "fix {self._writer.last} {{}} VALUE".'
        warnings = (f"Warning: {doubt} {remedy.format(name)}" for name, doubt in doubts.items())
        return "\n".join([answer, *warnings])

    def _correct(self, word: str, rest: str) -> str:
        writer, (request, _, reason) = self._writer, rest.partition(" because ")
        name, field, value = [*request.split(None, 2), "", ""][:3]
        correction = writer.correction(reason)
        if name.lower() == "last" and not (name := writer.last):
            raise IcetankError("No entry has been made since the logger started. Type l.")
        if word == "fix" and value:
            correction.correct(name, {"thickness" if field == "h" else field.lower(): value})
        elif word == "fix" or field:
            return HELP
        else:
            correction.strike(name, restore=word == "restore")
        writer.apply(correction)
        doubts = (f"Warning: {doubt}" for doubt in correction.doubts.values())
        return "\n".join([correction.summary, *doubts])

    def _later(self, describe: Callable[[TrialAnalysis], str]) -> None:
        def look() -> None:
            try:
                self._say(describe(TrialAnalysis(Trial(self._folder))))
            except IcetankError as error:
                self._say(f"Error: {error}")

        self._looks.append(timer := threading.Timer(_SAVED, look))
        timer.start()

    def finish(self) -> list[Notice]:
        """Wait for the quick looks, and warn of what is missing from the logbook."""
        for timer in self._looks:
            timer.join()
        try:
            self._writer.save()
        except IcetankError as error:
            return [
                Notice("entry-not-saved", f"{error} Add it by hand: {row}")
                for _, row in self._writer.unsaved
            ]
        if test := self._writer.open:
            return [Notice("test-not-ended", f"{test.name} has no end mark yet.")]
        return []


def _quick_look(analysis: TrialAnalysis, name: str) -> str:
    found = analysis.result(name)
    answer = [f"{name}: {words.headline(found)}. {words.against_tank(found)}".strip()]
    return "\n".join(answer + [f"  {warning}" for warning in found.warnings])


def _calibration(analysis: TrialAnalysis, name: str) -> str:
    found = [each for each in analysis.gauges.calibrations if each.name == name]
    return "\n".join([*words.calibration_lines(found), *analysis.gauges.warnings])


def to_terminal(text: str) -> None:
    print(text, file=sys.stderr)
