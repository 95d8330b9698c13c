"""The import review: what looks wrong in a file that can be read. Each check also carries out its remedy."""
