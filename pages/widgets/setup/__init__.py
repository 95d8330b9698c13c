"""Setting a study up in short steps, question first."""
