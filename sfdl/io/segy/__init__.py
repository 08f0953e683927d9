"""SEG-Y and Seismic Unix, which share their traces."""

from sfdl.old_paths import forwarder

__getattr__ = forwarder(__name__)
