"""The papers' classifiers of anesthetic state (Kuhlmann 2016 and 2017, Shi 2013)."""
