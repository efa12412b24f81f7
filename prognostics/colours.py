"""The colours that the pages and the reports share. Each reads on both a light and a dark background."""

BLUE, URGENT, GREY = "#2384c6", "#d55e00", "#8a94a0"
