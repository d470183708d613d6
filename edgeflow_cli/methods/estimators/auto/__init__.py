"""An estimator that fits itself to the network."""
