"""SEG-Y and Seismic Unix, which share their traces."""
