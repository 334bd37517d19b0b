"""Streamed statistics: running totals, bounded snapshots of them, and numbers for compound values."""
