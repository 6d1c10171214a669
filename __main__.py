import sys

from .solver.command import main

sys.exit(main(program="python -m trigpoint"))
