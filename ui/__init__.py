"""What people look at: layer styles, reports and panels."""
