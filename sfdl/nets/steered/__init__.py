"""The network behind the shipped models. It chooses a filter's weights, and never a sample."""
