"""The papers' conditioning of raw scans."""
