"""The unattended watch on USGS, and the notices that it sends."""
