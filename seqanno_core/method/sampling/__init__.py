"""Drawing batches, and how much each label stands for."""
