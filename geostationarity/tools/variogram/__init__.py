"""The variogram as users see it."""
