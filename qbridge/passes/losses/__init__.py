"""The one policy for what a target cannot hold of an experiment.

`kinds` names what may be lost, `declarations` says what each target keeps, `reporting` warns of
the rest, and `fallbacks` puts the nearest thing that the target holds in its place.
"""
