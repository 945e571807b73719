"""Snapshots that other programs wrote: files, folders and manifests."""
