"""Vary what each unit states, and judge every change by a real clearing."""
