"""From scattered points to a smooth grid."""
