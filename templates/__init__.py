"""LAMMPS decks as plain text, with ``@name`` placeholders that `lmpdrive.decks` fills."""
