"""Picks one kind of evidence out of an explanation."""


def only(kind, evidence):
    (found,) = (item for item in evidence if isinstance(item, kind))
    return found
