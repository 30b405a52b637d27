"""Frozen records that carry data between the layers."""
