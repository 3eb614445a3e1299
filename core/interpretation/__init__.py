"""From a grid to geology: lineaments and depths."""
