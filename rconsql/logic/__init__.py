"""Formulas, rules, templates and the rule language."""
