"""The flexible flow shop problem: jobs pass through stages of parallel machines."""
