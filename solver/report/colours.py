"""The colours of the report and the map."""

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
SKY = "#56b4e9"
ORANGE = "#e69f00"
RED = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"

GREY = "#9aa3ab"
INK = "#1c2833"
WHITE = "#fff"
