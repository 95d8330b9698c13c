"""Tasks and a labelling config for Label Studio, and its exports."""
