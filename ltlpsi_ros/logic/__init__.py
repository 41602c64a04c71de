"""Formulas, their meaning and the Büchi automaton."""
