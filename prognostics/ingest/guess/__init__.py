"""A table to a recipe and questions. Only what the recipe leaves open is guessed."""
