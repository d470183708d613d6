"""The network, its geometry, the readings and what is known of nodes. It knows no files."""
