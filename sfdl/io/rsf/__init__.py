"""Madagascar's RSF format."""

from sfdl.old_paths import forwarder

__getattr__ = forwarder(__name__)
