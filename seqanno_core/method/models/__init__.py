"""The nuisance models: current practice, rewards and values, and what each may see."""
