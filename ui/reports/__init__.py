"""HTML reports. `page` is the page itself; each other module fills it for one tool."""
