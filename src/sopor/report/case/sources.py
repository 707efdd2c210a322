"""What a methods paragraph calls each measure, and the sources that it may cite."""

MEASURES = {
    "aperiodic": ("the aperiodic offset and exponent", "Donoghue et al. 2020"),
    "approximate-entropy": ("approximate entropy", "Shi et al. 2013"),
    "arma": ("the coefficients of an ARMA model", "Broersen 2002; Kuhlmann et al. 2017"),
    "arma-kalman": ("the coefficients of an ARMA model, by a Kalman filter", "Kuhlmann et al. 2017"),
    "array": ("the correlation and complexity of all channels", "Shi et al. 2013"),
    "band-ratios": ("the delta and beta ratios", "Shi et al. 2013"),
    "bands": ("band power over a sliding window", ""),
    "classic-suppression": ("the suppression ratio by a fixed amplitude", "Connor 2022"),
    "coherence": ("coherence between two channels", ""),
    "coupling": ("slow-alpha coupling", "Tort et al. 2010; Purdon et al. 2013"),
    "edge-gravity": ("the spectral edge and gravity frequencies", "Shi et al. 2013"),
    "higuchi": ("the fractal dimension", "Higuchi 1988"),
    "jansen-rit": (
        "parameters of a neural mass model, by an unscented Kalman filter",
        "Jansen and Rit 1995; Kuhlmann et al. 2016",
    ),
    "lempel-ziv": ("Lempel-Ziv complexity", "Shi et al. 2013"),
    "wavelet-lz": ("Lempel-Ziv complexity of wavelet bands", "Shi et al. 2013"),
    "westover": ("suppression by recursive variance", "Westover et al. 2013"),
}
"""For each name of `--measures`, its words and its citation. One that is not here is given by its name."""

REFERENCES = {
    "Broersen 2002": "Broersen PM (2002). Automatic spectral analysis with time series models. "
    "IEEE Trans Instrum Meas 51:211-216.",
    "Connor 2022": "Connor CW (2022). Open reimplementation of the BIS algorithms for depth of anesthesia. "
    "Anesth Analg 135:855-864. doi:10.1213/ANE.0000000000006119",
    "Donoghue et al. 2020": "Donoghue T, Haller M, Peterson EJ, et al. (2020). Parameterizing neural power "
    "spectra into periodic and aperiodic components. Nat Neurosci 23:1655-1665. "
    "doi:10.1038/s41593-020-00744-x",
    "Higuchi 1988": "Higuchi T (1988). Approach to an irregular time series on the basis of the fractal "
    "theory. Physica D 31:277-283.",
    "Jansen and Rit 1995": "Jansen B, Rit V (1995). Electroencephalogram and visual evoked potential "
    "generation in a mathematical model of coupled cortical columns. Biol Cybern 73:357-366.",
    "Kuhlmann et al. 2016": "Kuhlmann L, Freestone DR, Manton JH, et al. (2016). Neural mass model-based "
    "tracking of anesthetic brain states. NeuroImage 133:438-456. doi:10.1016/j.neuroimage.2016.03.039",
    "Kuhlmann et al. 2017": "Kuhlmann L, Manton J, Heyse B, et al. (2017). Tracking electroencephalographic "
    "changes using distributions of linear models: application to propofol-based depth of anesthesia "
    "monitoring. IEEE Trans Biomed Eng 64:870-881. doi:10.1109/TBME.2016.2562261",
    "Purdon et al. 2013": "Purdon PL, Pierce ET, Mukamel EA, et al. (2013). Electroencephalogram signatures "
    "of loss and recovery of consciousness from propofol. Proc Natl Acad Sci USA 110:E1142-E1151. "
    "doi:10.1073/pnas.1221180110",
    "Shi et al. 2013": "Shi L, Li X, Wan H (2013). A predictive model of anesthesia depth based on SVM in "
    "the primary visual cortex.",
    "Thomson 1982": "Thomson DJ (1982). Spectrum estimation and harmonic analysis. Proc IEEE 70:1055-1096. "
    "doi:10.1109/PROC.1982.12433",
    "Tort et al. 2010": "Tort ABL, Komorowski R, Eichenbaum H, Kopell N (2010). Measuring phase-amplitude "
    "coupling between neuronal oscillations of different frequencies. J Neurophysiol 104:1195-1210. "
    "doi:10.1152/jn.00106.2010",
    "Westover et al. 2013": "Westover MB, et al. (2013). Real-time segmentation of burst suppression "
    "patterns in critical care EEG monitoring. J Neurosci Methods 219:131-141.",
}
