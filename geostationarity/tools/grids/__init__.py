"""Maps on a grid."""
