"""What a stage is, and how a list of stages runs on a panel."""
