"""What the ground is made of: rock and sea, and the lakes, ice and densities that users add."""
