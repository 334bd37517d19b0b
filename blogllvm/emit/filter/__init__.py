"""The particle filter: likelihood weighting one timestep at a time, with resampling, that forgets the past."""
