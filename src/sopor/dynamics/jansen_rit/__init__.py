"""The Jansen-Rit model's Kalman filter, and the checks of its estimates (Kuhlmann et al. 2016)."""
