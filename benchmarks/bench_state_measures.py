"""ARMA fits against statsmodels, and Higuchi's dimension against antropy, on 1 s epochs."""

import antropy
import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

from benchmarks.harness import best_time, show
from sopor.dynamics.arma.broersen import fit_arma
from sopor.measures.higuchi import higuchi_fd

N_EPOCHS = 3600
N_PEER_FITS = 200


def simulated_epochs(sfreq):
    noise = np.random.default_rng(0).normal(scale=8, size=N_EPOCHS * sfreq)
    return lfilter([1, 0.3], [1, -1.0, 0.5], noise).reshape(N_EPOCHS, sfreq)


def main():
    epochs = simulated_epochs(80)
    ours = best_time(lambda: fit_arma(epochs, order=(2, 1))) / N_EPOCHS
    show("ARMA(2,1) of a 1 s epoch at 80 Hz, in a block of an hour", ours * 1e6, "µs")
    peer = best_time(lambda: [hannan_rissanen(x, 2, 1) for x in epochs[:N_PEER_FITS]], repeat=3) / N_PEER_FITS
    show("ARMA(2,1): speed against statsmodels' Hannan-Rissanen", peer / ours, "times")

    epochs = simulated_epochs(200)
    ours = best_time(lambda: higuchi_fd(epochs, kmax=8))
    show("Higuchi's dimension of a 1 s epoch at 200 Hz, in a block of an hour", ours / N_EPOCHS * 1e6, "µs")
    peer = best_time(lambda: [antropy.higuchi_fd(x, kmax=8) for x in epochs])
    show("Higuchi's dimension: speed against antropy", peer / ours, "times")


if __name__ == "__main__":
    main()
