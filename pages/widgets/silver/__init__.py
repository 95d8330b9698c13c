"""The Silver page's parts."""
