"""What users type, put into the form that Hydra's grammar wants."""

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

# New keys here are checked against the arguments of what they configure.
_OPEN_PREFIXES = ("policy.", "start.", "paper.", "hydra.", "hydra/")
_FUNCTIONS = ("range(", "choice(", "interval(", "glob(", "sort(", "shuffle(", "tag(", "int(")


def for_hydra(arguments: list[str]) -> list[str]:
    """Overrides first, since Hydra takes them only in one unbroken row; then the flags."""
    overrides, flags = [], []
    for argument in arguments:
        if not argument.startswith("-") and ("=" in argument or argument.startswith("~")):
            overrides.append(_quoted_if_needed(_without_plus(argument)))
        else:
            flags.append(argument)
    return overrides + flags


def _without_plus(override: str) -> str:
    """Hydra accepts any `+key=`, mistyped or not; without the plus it checks the key."""
    bare = override.lstrip("+")
    return override if bare.startswith(_OPEN_PREFIXES) else bare


def _quoted_if_needed(override: str) -> str:
    """Hydra takes no accent or bracket in a bare value, and file names have them."""
    key, _, value = override.partition("=")
    if _parses(override) or value.startswith(("{", "'", '"', *_FUNCTIONS)):
        return override
    if value.startswith("[") and value.endswith("]"):
        items = (item.strip() for item in value[1:-1].split(","))
        return f"{key}=[{','.join(i if _parses(f'key={i}') else _quoted(i) for i in items)}]"
    return f"{key}={_quoted(value)}"


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_override(override)
    except HydraException:
        return False
    return True
