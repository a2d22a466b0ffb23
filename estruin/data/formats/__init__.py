"""Bytes or a frame to cells."""
