"""What an SDR file says of the instrument and its corrections, and what of that reaches the readings."""

from __future__ import annotations

import math
import re

from ...language import listing, tr
from .records import FieldBook
from .sdr_lines import SdrLine, number_in

# Columns of the instrument record's body. Three numbers follow: two offsets, and the prism constant in millimetres.
_MOUNTING, _VERTICAL_ZERO, _NUMBERS = 45, 46, 47
_SHORT_NUMBER, _LONG_NUMBER = 10, 16  # some instruments keep the short ones in SDR33
_COAXIAL, _FROM_HORIZON = "3", "2"
_SEA_LEVEL, _ON = slice(21, 22), "2"  # the last switch of the job record
_NOTED_PRISM = re.compile(r":\s*([-+]?\d{1,4}(?:\.\d+)?)\s*$", re.ASCII)


class Corrections:
    def __init__(self) -> None:
        self.from_horizon = False
        self.vertical_collimation, self.horizontal_collimation = 0.0, 0.0
        self.scale, self.azimuth_zero = 1.0, 0.0
        self.prism_constants: dict[float, None] = {}
        self.has_weather, self.has_collimated = False, False
        self.reduces_to_sea_level = False
        self._instrument_type = ""

    def job(self, record: SdrLine) -> None:
        self._forget_collimation()
        self.reduces_to_sea_level = record.body[_SEA_LEVEL] == _ON

    def instrument(self, record: SdrLine) -> None:
        body = record.body.ljust(_NUMBERS)
        if record.layout.by_nikon:  # a long name of the instrument shifts all that follows
            body = body.rstrip()[-_NUMBERS - 3 * _SHORT_NUMBER :].ljust(_NUMBERS)
        numbers = body[_NUMBERS:].rstrip()
        width = _LONG_NUMBER if len(numbers) > 3 * _SHORT_NUMBER else _SHORT_NUMBER
        edm, reflector, prism = (number_in(numbers[each * width : (each + 1) * width]) for each in range(3))
        if body[_MOUNTING] != _COAXIAL and (abs(edm) > 0 or abs(reflector) > 0):
            text = tr(
                "the distance meter or the reflector is mounted off the line of sight, which is not reduced. "
                "Export the corrected observations (MC) alone, and empty these two offsets."
            )
            raise ValueError(text)
        if body[0] != self._instrument_type:
            self._forget_collimation()
        self._instrument_type, self.from_horizon = body[0], body[_VERTICAL_ZERO] == _FROM_HORIZON
        if math.isfinite(prism):
            self.prism_constants[prism] = None

    def note(self, record: SdrLine) -> None:
        """SDR2x keeps the job's switches in notes."""
        if record.origin == "PC" and (noted := _NOTED_PRISM.search(record.body.rstrip()[-_LONG_NUMBER:])):
            self.prism_constants[float(noted[1])] = None
        elif record.body.startswith("Sea level"):
            self.reduces_to_sea_level = record.body.rstrip().endswith("Y")

    def collimation(self, record: SdrLine) -> None:
        vertical, horizontal = (record.angle(0, each) for each in range(2))
        self.vertical_collimation = vertical if math.isfinite(vertical) else 0.0
        self.horizontal_collimation = horizontal if math.isfinite(horizontal) else 0.0

    def _forget_collimation(self) -> None:
        """It holds for one job and one type of instrument."""
        self.vertical_collimation, self.horizontal_collimation = 0.0, 0.0

    def readings(self, record: SdrLine) -> tuple[float, float]:
        """The direction and the zenith angle of a raw observation."""
        zenith, direction = record.angle(2, 1), record.angle(2, 2)
        if self.from_horizon:
            zenith = (math.pi / 2 - zenith) % math.tau
        is_face_two = zenith > math.pi or (math.isnan(zenith) and record.origin == "F2")
        sign = -1 if is_face_two else 1
        self.has_collimated |= bool(self.vertical_collimation or self.horizontal_collimation)
        return direction + sign * self.horizontal_collimation, zenith + sign * self.vertical_collimation

    def tell(self, book: FieldBook) -> None:
        if constants := [f"{each:g} mm" for each in self.prism_constants if each]:
            text = tr("The prism constant ({values}) is not added: the distances are taken to include it.")
            book.corrections.append(text.format(values=listing(constants)))
        else:
            book.corrections.append(tr("No prism constant is added: the distances are taken as recorded."))
        if self.has_weather:
            text = tr(
                "No ppm is applied: the file has the weather, but not whether its distances are corrected for it."
            )
            book.corrections.append(text)
        else:
            book.corrections.append(tr("No ppm is applied."))
        if self.has_collimated:
            book.corrections.append(tr("The job's collimation corrections are applied to the angles."))
        if self.scale != 1:
            text = tr("The job's scale factor {scale:.8f} is not applied: the distances are those on the ground.")
            book.corrections.append(text.format(scale=self.scale))
