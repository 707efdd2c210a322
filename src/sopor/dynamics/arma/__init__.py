"""ARMA models of the EEG (Kuhlmann et al. 2017)."""
