"""Survey lines of any platform: splitting, crossings and levelling."""
