"""An estimator that fits itself to the network, and sensor placement built on it."""
