"""A surface as a text file, and what a later surface has lost of it.

A surface gives each item its traits. An item is a path such as ("command", "run", "--language"), and its line is
`command > run > --language | choice 'en' | choice 'ru' | repeats`.
"""

REQUIRED = "required"
# Marks another spelling of the same flag.
ALSO = "also "


def gathered(pairs):
    """A surface from pairs of an item and its traits. An item may come more than once."""
    surface = {}
    for item, traits in pairs:
        surface.setdefault(item, set()).update(traits)
    return surface


def as_text(surface):
    return "".join(" | ".join([" > ".join(item), *sorted(surface[item])]) + "\n" for item in sorted(surface))


def from_text(text):
    lines = (line.split(" | ") for line in text.splitlines())
    return {tuple(item.split(" > ")): set(traits) for item, *traits in lines}


def losses(frozen, today):
    """A sentence for each change that could break a program which was written against `frozen`."""
    found = []
    for item in sorted(frozen.keys() | today.keys()):
        name, owner = " > ".join(item), item[:-1]
        if item not in today:
            # What went with its owner is not listed again.
            if owner in today or owner not in frozen:
                found.append(f"{name} is gone")
        elif item in frozen:
            lost = sorted(trait for trait in frozen[item] if not _is_kept(trait, today[item]))
            now = ", ".join(sorted(today[item])) or "nothing"
            found += [f"{name} has lost [{trait}], and now has [{now}]" for trait in lost]
        if REQUIRED in today.get(item, ()) and owner in frozen and not _was_required(item, today[item], frozen):
            found.append(f"{name} is newly required")
    return found


def _is_kept(trait, traits):
    """A demand may be dropped, and an input may come to take more than it did."""
    wider = {trait}
    if trait.startswith(("takes ", "choice ")):
        wider.add("takes any text")
    if trait.startswith("choice '"):
        wider.add("takes string")
    if trait == "takes integer":
        wider.add("takes number")
    return trait == REQUIRED or trait.startswith(ALSO) or bool(wider & traits)


def _was_required(item, traits, frozen):
    spellings = [item[-1], *(trait.removeprefix(ALSO) for trait in traits if trait.startswith(ALSO))]
    return any(REQUIRED in frozen.get((*item[:-1], spelling), ()) for spelling in spellings)
