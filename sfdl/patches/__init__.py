"""Cut gathers into patches and join them; Madagascar's own patch and merge too."""
