"""What the QC page and the check page share: panels to flip, and the stack."""
