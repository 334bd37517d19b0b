"""Start from a world that the driver supplies. None of this is emitted unless a run asks for it.

What the world leaves out is drawn. While some variable then has no weight, its free parents are drawn again, as in
Moser and Tardos's resampling, and now and then theirs. So what is given never changes.
"""
