"""From the chains' totals to answers, error bars and warnings."""
