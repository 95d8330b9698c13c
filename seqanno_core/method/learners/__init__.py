"""Statistical learners: the estimators that the models are built from."""
