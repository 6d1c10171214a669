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

# Behind text: a verdict by how it stands, the head of a table, every other row, and a row that stands out.
BANNERS = {"good": "#d9f0e6", "doubtful": "#fdf0cf", "bad": "#fadbcb"}
TABLE_HEAD = "#e8ecef"
STRIPE = "#f6f8f9"
MARKED = BANNERS["bad"]
