from os import PathLike

Source = str | PathLike[str] | tuple[str, bytes]
