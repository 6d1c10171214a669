"""Simulated field books."""

import numpy as np

PLACES = {"A": (0, 0, 0), "B": (80, 10, 2), "C": (50, 70, -1), "D": (-20, 55, 3)}


def word(head, value, width):
    text = value if isinstance(value, str) else str(abs(round(value)))
    return f"{head}{'-' if not isinstance(value, str) and value < 0 else '+'}{text:0>{width}} "


def packed(gon):
    tenths = round(gon * 32400)
    return tenths // 36000 * 100_000 + tenths // 600 % 60 * 1000 + tenths % 600


def pointings(station, collimation=0.002, index=-0.001):
    """Two rounds in both faces, in gon and metres, with the instrument at 1.5 and the target at 1.3."""
    for face in (0, 1, 0, 1):
        for target in (name for name in PLACES if name != station):
            east, north, up = np.subtract(PLACES[target], PLACES[station]) - [0, 0, 0.2]
            direction, zenith = (
                np.arctan2(east, north) * 200 / np.pi + 17,
                np.arctan2(np.hypot(east, north), up) * 200 / np.pi,
            )
            yield (
                target,
                (direction + (200 - collimation if face else collimation)) % 400,
                (400 - zenith if face else zenith) + index,
                np.linalg.norm([east, north, up]),
            )


def gsi(width=16, coded=True, angle_code="2", length_code="6"):
    angle = {"2": lambda gon: gon * 1e5, "3": lambda gon: gon * 0.9e5, "4": packed, "5": lambda gon: gon * 16e4}[
        angle_code
    ]
    size = {"0": 1e-3, "1": 1.2 / 3937, "6": 1e-4, "7": 0.12 / 3937, "8": 1e-5}[length_code]
    lines = []
    for station in PLACES:
        height = word(f"43...{length_code}" if coded else f"88..1{length_code}", 1.5 / size, width)
        lines.append(
            word("410001", "21", width) + word("42....", station, width) + height
            if coded
            else word("110001", station, width) + height
        )
        for target, direction, zenith, slope in pointings(station):
            values = (
                ("110002", target),
                (f"21.32{angle_code}", angle(direction)),
                (f"22.32{angle_code}", angle(zenith)),
                (f"31..0{length_code}", slope / size),
                (f"87..1{length_code}", 1.3 / size),
            )
            lines.append("".join(word(head, value, width) for head, value in values))
    return "".join(f"{'*' * (width == 16)}{line}\r\n" for line in lines)


def rw5():
    lines = [
        "JB,NMsimulated",
        "MO,AD0,UN0,SF1.0,EC0,EO0.0,AU0",
        "SP,PNA,N 0,E 0,EL0,--mark, iron",
        f"SP,PNB,N {10 / 0.3048},E {80 / 0.3048},EL{2 / 0.3048}",
    ]
    for station in PLACES:
        lines += [f"OC,OP{station}", f"LS,HI{1.5 / 0.3048},HR{1.3 / 0.3048}", "--a remark"]
        lines += [
            f"SS,OP{station},FP{target},AR{packed(direction) / 1e5:.5f},ZE{packed(zenith) / 1e5:.5f},SD{slope / 0.3048:.4f},--x"
            for target, direction, zenith, slope in pointings(station)
        ]
    return "\n".join(lines)


LEVELLING = """410001+?......2
110002+000000BM 83..58+10000000
110003+000000BM 32...8+02000000 331.08+00150000
110004+00000001 32...8+02100000 332.08+00100000
110005+00000001 32...8+02100000 336.08+00100002
110006+000000BM 32...8+02000000 335.08+00150004
110007+00000001 571.08+00000002 573..8+00100000 574..8+04100000 83..08+10050001
110008+00000001 32...8+01000000 331.08+00120000
110009+00000002 32...8+01000000 332.08+00180000
110010+00000009 32...8+00500000 333.08+00020000
"""
