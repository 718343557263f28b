"""The stated limits on a robot's files, well above real use. docs/robot-files.md lists them."""

MAX_BYTES = 16_000_000  # of a URDF or an SRDF, before and after xacro
MAX_TAGS = 500_000
MAX_LINKS = 1_000
MAX_JOINTS = 300  # that can move, mimic joints included
MAX_SHAPES = 20_000
MAX_GEARING = 1_000_000  # a mimic joint's multiplier or offset
MAX_GROUP_MEMBERS = 5_000  # of all the groups of an SRDF together
MAX_CLOSE_PAIRS = 5_000  # of links that stay near each other, with no SRDF
MAX_OVERLAPPING_PAIRS = 200  # those of them that always overlap
MAX_XACRO_CALLS = 10_000  # of macros, blocks and included files
MAX_XACRO_ELEMENTS = 50_000  # that it works through, and that it copies
MAX_EXPRESSION_SECONDS = 2  # of processor time, for one of xacro's
MAX_READING_SECONDS = 30  # for all of xacro's work, or of MuJoCo's
MAX_READING_MEMORY = 1_000_000_000  # bytes
